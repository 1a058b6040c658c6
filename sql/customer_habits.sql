-- One row for each customer. A customer counts only in the months in which they travel, so that
-- a longer window leaves their trips a month as they are.
CREATE TABLE customer_habits AS
WITH by_month AS (
    SELECT
        customer_id,
        date_trunc('month', started_at)::DATE AS month,
        count(*) AS trips,
        sum(distance_km::DECIMAL(18, 3)) AS km,
        sum(duration_min::DECIMAL(18, 6)) AS minutes
    FROM clean_trips
    INNER JOIN trip_customers USING (trip_id)
    GROUP BY customer_id, month
)

SELECT
    customer_id,
    sum(covered::DECIMAL(18, 12))::DOUBLE AS active_months,
    sum(trips) / active_months AS trips_a_month,
    greatest(sum(km)::DOUBLE / sum(trips), 0) AS mean_km,
    sum(minutes)::DOUBLE / sum(trips) AS mean_minutes
FROM by_month
INNER JOIN window_months USING (month)
GROUP BY customer_id
ORDER BY trips_a_month, mean_km, mean_minutes, customer_id;
