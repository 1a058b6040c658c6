-- One row for each cleaning rule that dropped something, and one with a NULL rule for the rest.
-- A trip has no rented time if it cannot be read, or if its end cannot be believed.
CREATE VIEW rule_counts WITH (DEFER_BINDING) AS
SELECT
    rule,
    count(*) AS trips,
    coalesce(sum(duration_min) FILTER (duration_min BETWEEN 0 AND 366 * 1440), 0) AS minutes
FROM judged_trips
GROUP BY rule;
