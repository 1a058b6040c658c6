-- One row: how many booking ids have several rows, and how those rows differ.
CREATE VIEW booking_evidence WITH (DEFER_BINDING) AS
WITH repeated AS (
    SELECT
        min(started.wall) <> max(started.wall) AS has_other_starts,
        min(amount) = max(amount) AND count(amount) > 1 AS has_one_amount
    FROM typed_rows
    WHERE booking IS NOT NULL AND excluded_by IS NULL AND broken IS NULL
    GROUP BY booking
    HAVING count(*) > 1
)

SELECT
    count(*) AS repeated_ids,
    count(*) FILTER (has_other_starts) AS with_other_starts,
    count(*) FILTER (has_one_amount) AS with_one_amount
FROM repeated;
