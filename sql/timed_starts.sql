-- One row for each ten minutes of a day in which a trip starts, in the area or not.
CREATE VIEW timed_starts WITH (DEFER_BINDING) AS
SELECT
    started_at::DATE AS day,
    hour(started_at) * 60 + minute(started_at) // 10 * 10 AS minute_of_day,
    count(*) AS trips
FROM source_trips
WHERE excluded_by IS NULL
GROUP BY day, minute_of_day
ORDER BY day, minute_of_day;
