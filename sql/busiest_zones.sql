-- One row for each of the twenty zones in which most trips start.
CREATE VIEW busiest_zones AS
SELECT origin
FROM clean_trips
GROUP BY origin
ORDER BY count(*) DESC, origin
LIMIT 20;
