-- One row for each of the twenty zones in which most trips start.
CREATE VIEW busiest_zones WITH (DEFER_BINDING) AS
SELECT origin
FROM clean_trips
GROUP BY origin
ORDER BY count(*) DESC, origin
LIMIT 20;
