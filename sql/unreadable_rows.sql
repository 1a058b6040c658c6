-- One row for each row that cannot be read: the reason, and its cells without the customer.
-- Where the cells have shifted, any of them could be the customer, so none is shown.
CREATE VIEW unreadable_rows WITH (DEFER_BINDING) AS
SELECT
    row_number,
    fault,
    if(broken IS NULL, COLUMNS('^raw_(start|end|duration|origin|distance)$')::VARCHAR, NULL)
FROM judged_rows
WHERE fault IS NOT NULL AND excluded_by IS NULL
ORDER BY row_number;
