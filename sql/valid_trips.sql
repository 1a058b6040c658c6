-- One row for each trip that passes the rules, perhaps more than once if tables overlap.
CREATE VIEW valid_trips WITH (DEFER_BINDING) AS
SELECT rowid, * EXCLUDE (rule)
FROM judged_trips
WHERE rule IS NULL;
