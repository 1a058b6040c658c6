-- One row for each trip, with only what its fare depends on: no date, place or id. A trip that
-- names no plan was made on its member's plan of that month.
CREATE TABLE member_trips AS
WITH trips AS (
    SELECT clean_trips.*, trip_type, customer_id, started_at::DATE AS day
    FROM clean_trips
    POSITIONAL JOIN trip_types
    POSITIONAL JOIN trip_customers
)

SELECT
    member,
    trip_type,
    duration_min,
    greatest(distance_km, 0) AS distance_km,
    if(getvariable('knows_plans'), coalesce(name, member_months.plan), NULL)::SMALLINT AS plan,
    coalesce(change, 0)::SMALLINT AS change,
    coalesce(trial, 0)::SMALLINT AS trial
FROM trips
INNER JOIN members USING (customer_id)
INNER JOIN period_days USING (day)
INNER JOIN member_months USING (member, period)
LEFT JOIN plan_places ON plan_places.plan = trips.plan
LEFT JOIN trips_at_other_prices USING (trip_id)
ORDER BY ALL;
