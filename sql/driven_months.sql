-- One row for each customer and each period in which they drove. Trips are numbered by their start.
CREATE TABLE driven_months AS
WITH trips AS (
    SELECT clean_trips.trip_id, customer_id, customer, plan, started_at::DATE AS day
    FROM clean_trips
    POSITIONAL JOIN trip_customers
)

SELECT
    customer_id,
    period,
    any_value(customer) AS driver,
    count(*) AS trips,
    min(trip_id) AS first_trip,
    arg_max(name, trip_id) AS driven_name
FROM trips
INNER JOIN period_days USING (day)
LEFT JOIN plan_places USING (plan)
GROUP BY customer_id, period;
