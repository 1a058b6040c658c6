-- One row: the counts of a table that has been saved in the canonical shape.
CREATE VIEW saved_counts WITH (DEFER_BINDING) AS
SELECT
    count(*) AS rows,
    count(*) FILTER (excluded_by = 'unreadable') AS unreadable,
    count(*) FILTER (excluded_by IS NULL) AS usable,
    count(customer) AS with_customer
FROM saved;
