-- One row: how many customer ids there are, how many of them have several starts or come back
-- more than a day later, and over how many days most of them first appear.
CREATE VIEW customer_evidence WITH (DEFER_BINDING) AS
WITH ids AS (
    SELECT epoch(min(started_at)) / 86400 AS first_day, epoch(max(started_at)) / 86400 AS last_day
    FROM spelled_trips
    WHERE excluded_by IS NULL AND customer IS NOT NULL
    GROUP BY customer
)

SELECT
    count(*) AS ids,
    count(*) FILTER (last_day > first_day) AS repeated,
    count(*) FILTER (last_day > first_day + 1) AS come_back,
    quantile_disc(first_day, 0.9) - quantile_disc(first_day, 0.1) AS days
FROM ids;
