-- One row for each customer who made a trip.
CREATE TABLE travellers AS
SELECT
    customer_id,
    any_value(driver) AS customer,
    sum(trips) AS trips,
    min(first_trip) AS first_trip,
    list(period) AS periods_driven,
    getvariable('places')[arg_max(driven_name, period)] AS last_plan,
    any_value(segment) AS segment
FROM driven_months
INNER JOIN customer_segments USING (customer_id)
GROUP BY customer_id;
