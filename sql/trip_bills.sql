-- One row for each id that the bills have, with its lines added up and what became of its trip. An
-- id that stands for several trips gives its bill to none of them.
CREATE TABLE trip_bills AS
WITH bills AS (
    SELECT
        id,
        -- Without one of its lines, the sum would be too low.
        if(bool_or(is_unreadable), NULL, round(sum(amount::DECIMAL(18, 4)) FILTER (NOT is_repeated), 4))::DOUBLE AS amount,
        round(max(km), 3) AS km,
        first(plan ORDER BY amount DESC, plan) FILTER (plan IS NOT NULL) AS plan,
        min(customer) AS customer,
        min(vehicle_class) AS vehicle_class
    FROM counted_bill_lines
    WHERE id IS NOT NULL
    GROUP BY id
),

trips AS (
    SELECT
        id,
        count(*) FILTER (excluded_by IS NULL) AS usable,
        usable > count(DISTINCT number) FILTER (excluded_by IS NULL)
        OR max(started_at) FILTER (excluded_by IS NULL) - min(started_at) FILTER (excluded_by IS NULL)
        > INTERVAL 1 DAY AS is_shared
    FROM trip_rows
    GROUP BY id
)

SELECT
    bills.*,
    CASE
        WHEN usable IS NULL THEN 'no_trip'
        WHEN usable = 0 THEN 'left_out'
        WHEN is_shared THEN 'shared_id'
        ELSE 'joined'
    END AS fate
FROM bills
LEFT JOIN trips USING (id);
