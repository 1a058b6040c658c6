-- One row for each trip, with what its fare depends on. Of a log with more than most_trips, it
-- takes every second, or third, and so on.
CREATE TABLE spread_trips AS
SELECT duration_min, greatest(distance_km, 0) AS distance_km, trip_type
FROM clean_trips
POSITIONAL JOIN trip_types
WHERE
    clean_trips.trip_id
    % (SELECT ceil(count(*) / getvariable('most_trips'))::INTEGER FROM trip_types) = 0
ORDER BY clean_trips.trip_id;
