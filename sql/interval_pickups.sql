-- One row for each weekday (0 is Monday) and each of the paper's seven intervals (0 is 01:00 to
-- 07:00, then three hours each). The day starts at 01:00.
CREATE VIEW interval_pickups WITH (DEFER_BINDING) AS
WITH shifted AS (
    SELECT started_at - INTERVAL 1 HOUR AS moment
    FROM clean_trips
)

SELECT
    isodow(moment) - 1 AS weekday,
    greatest(hour(moment) // 3 - 1, 0) AS daily_interval,
    count(*) AS pickups
FROM shifted
GROUP BY weekday, daily_interval;
