-- One row for each line of a table of bills, without the numbers that cannot be trusted.
CREATE VIEW read_bill_lines WITH (DEFER_BINDING) AS
SELECT
    row_number AS line,
    COLUMNS('^(id_\d+|invoice|plan|customer|vehicle_class)$'),
    CASE WHEN broken IS NULL AND abs(written_amount) < 1e13 THEN written_amount * sign END AS amount,
    amount IS NULL AND (raw_amount IS NOT NULL OR broken IS NOT NULL) AS is_unreadable,
    CASE WHEN broken IS NULL AND abs(written_km) < 1e9 THEN written_km END AS km
FROM typed_lines;
