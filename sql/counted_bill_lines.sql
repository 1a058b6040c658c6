-- One row for each line of the bills, with whether it repeats another. It does if an earlier table
-- has it too, or if its table gives the bill's total on each line, as most of its bills then show.
CREATE TABLE counted_bill_lines AS
WITH bills AS (
    SELECT bill_table, min(amount) = max(amount) AS has_one_amount
    FROM bill_lines
    WHERE id IS NOT NULL
    GROUP BY bill_table, id, invoice
    HAVING count(amount) > 1 AND min(amount) >= 0
),

with_totals AS (
    SELECT bill_table FROM bills GROUP BY bill_table HAVING avg(has_one_amount::INTEGER) > 0.5
),

numbered AS (
    SELECT *, row_number() OVER (PARTITION BY bill_table, id, invoice, amount ORDER BY line) AS copy
    FROM bill_lines
)

SELECT
    *,
    id IS NOT NULL AND amount IS NOT NULL AND (
        (copy > 1 AND bill_table IN (FROM with_totals))
        OR row_number() OVER (PARTITION BY id, invoice, amount, copy ORDER BY bill_table) > 1
    ) AS is_repeated
FROM numbered;
