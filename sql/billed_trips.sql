-- One row for each trip, in order. Its plan's name is 0 where it has none, and its amount NaN.
CREATE VIEW billed_trips AS
SELECT
    duration_min AS minutes,
    greatest(distance_km, 0) AS km,
    trip_type,
    coalesce(name, 0) AS name,
    coalesce(change, 0) AS change,
    coalesce(trial, 0) AS trial,
    started_at::DATE - DATE '1970-01-01' AS day,
    coalesce(amount, 'NaN'::DOUBLE) AS amount
FROM clean_trips
POSITIONAL JOIN trip_types
LEFT JOIN plan_places USING (plan)
LEFT JOIN trips_at_other_prices AS other ON other.trip_id = clean_trips.trip_id
ORDER BY clean_trips.trip_id;
