-- One row for each customer who made a trip. Trips are numbered by their start.
CREATE TABLE travellers AS
WITH trips AS (
    SELECT clean_trips.trip_id, customer_id, customer, plan, started_at::DATE AS day
    FROM clean_trips
    POSITIONAL JOIN trip_customers
),

by_customer AS (
    SELECT
        customer_id,
        any_value(customer) AS customer,
        count(*) AS trips,
        min(trip_id) AS first_trip,
        list(DISTINCT period) AS periods_driven,
        arg_max(place, trip_id) AS last_plan
    FROM trips
    INNER JOIN period_days USING (day)
    LEFT JOIN plan_places USING (plan)
    GROUP BY customer_id
)

SELECT by_customer.*, segment
FROM by_customer
INNER JOIN customer_segments USING (customer_id);
