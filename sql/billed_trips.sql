-- One row for each trip, in order. Its plan's name is 0 where it has none, and its amount NaN.
CREATE VIEW billed_trips WITH (DEFER_BINDING) AS
SELECT
    priced_trips.* EXCLUDE (trip_id, plan) REPLACE (
        day - DATE '1970-01-01' AS day,
        coalesce(amount, 'NaN'::DOUBLE) AS amount
    ),
    coalesce(name, 0) AS name,
    coalesce(change, 0) AS change,
    coalesce(trial, 0) AS trial
FROM priced_trips
LEFT JOIN plan_places USING (plan)
LEFT JOIN trips_at_other_prices AS other ON other.trip_id = priced_trips.trip_id
ORDER BY priced_trips.trip_id;
