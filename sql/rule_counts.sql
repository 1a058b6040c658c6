-- One row for each cleaning rule that dropped something, and one with a NULL rule for the rest.
CREATE VIEW rule_counts AS
SELECT rule, count(*) AS trips
FROM judged_trips
GROUP BY rule;
