-- One row for each day on which a trip starts, in the area or not.
CREATE VIEW daily_rows WITH (DEFER_BINDING) AS
SELECT started_at::DATE AS day, count(*) AS trips
FROM source_trips
WHERE excluded_by IS NULL
GROUP BY day
ORDER BY day;
