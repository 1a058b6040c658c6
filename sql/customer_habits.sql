-- One row for each customer. A customer counts only while they travel: a day with a trip counts
-- until their next one, for longest_gap days at most. The days after a span's last trip run on to
-- its first, so that neither the calendar nor the length of the window changes anybody's habits.
CREATE TABLE customer_habits AS
WITH by_day AS (
    SELECT
        customer_id,
        span,
        if(longest_gap < span_days, day_number, 0) AS travel_day,
        count(*) AS trips,
        sum(distance_km::DECIMAL(18, 3)) AS km,
        sum(duration_min::DECIMAL(18, 6)) AS minutes
    FROM clean_trips
    POSITIONAL JOIN trip_customers
    INNER JOIN span_calendar ON started_at::DATE = day
    INNER JOIN spans USING (span)
    GROUP BY customer_id, span, travel_day
),

gaps AS (
    SELECT
        customer_id,
        trips,
        km,
        minutes,
        coalesce(lead(travel_day) OVER days, first_value(travel_day) OVER days + span_days)
        - travel_day AS gap,
        least(gap, longest_gap) / span_days * span_months AS months
    FROM by_day
    INNER JOIN spans USING (span)
    WINDOW days AS (PARTITION BY customer_id, span ORDER BY travel_day)
)

SELECT
    customer_id,
    sum(months::DECIMAL(18, 12))::DOUBLE AS active_months,
    sum(trips) / active_months AS trips_a_month,
    greatest(sum(km)::DOUBLE / sum(trips), 0) AS mean_km,
    sum(minutes)::DOUBLE / sum(trips) AS mean_minutes
FROM gaps
GROUP BY customer_id
ORDER BY trips_a_month, mean_km, mean_minutes, customer_id;
