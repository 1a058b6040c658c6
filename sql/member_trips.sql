-- One row for each trip, with only what its bill depends on: no date or id. A trip that names no
-- plan was made on its member's plan of that month. With stations it also has its pool.
CREATE VIEW member_trips WITH (DEFER_BINDING) AS
WITH trips AS (
    SELECT pooled_trips.*, customer_id
    FROM pooled_trips
    POSITIONAL JOIN trip_customers
)

SELECT
    member,
    trips.* EXCLUDE (trip_id, customer_id, day, plan, amount),
    period::SMALLINT AS period,
    if(getvariable('knows_plans'), coalesce(name, member_months.plan), NULL)::SMALLINT AS plan,
    coalesce(change, 0)::SMALLINT AS change,
    coalesce(trial, 0)::SMALLINT AS trial
FROM trips
INNER JOIN members USING (customer_id)
INNER JOIN period_days USING (day)
INNER JOIN member_months USING (member, period)
LEFT JOIN plan_places ON plan_places.plan = trips.plan
LEFT JOIN trips_at_other_prices USING (trip_id);
