-- One row for each day on which a readable trip starts, in the area or not.
CREATE VIEW daily_rows AS
SELECT started_at::DATE AS day, count(*) AS trips
FROM source_trips
WHERE NOT unreadable
GROUP BY day
ORDER BY day;
