-- One row for each trip, in order. Its plan's place is 0 where it names none, and its amount NaN.
CREATE VIEW billed_trips AS
SELECT
    duration_min AS minutes,
    greatest(distance_km, 0) AS km,
    trip_type,
    coalesce(place, 0) AS place,
    coalesce(amount, 'NaN'::DOUBLE) AS amount
FROM clean_trips
POSITIONAL JOIN trip_types
LEFT JOIN plan_places USING (plan)
ORDER BY clean_trips.trip_id;
