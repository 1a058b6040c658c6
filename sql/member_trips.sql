-- One row for each trip, with only what its fare depends on: no time, place or id.
CREATE TABLE member_trips AS
SELECT member, trip_type, duration_min, greatest(distance_km, 0) AS distance_km
FROM clean_trips
POSITIONAL JOIN trip_types
POSITIONAL JOIN trip_customers
INNER JOIN members USING (customer_id)
ORDER BY ALL;
