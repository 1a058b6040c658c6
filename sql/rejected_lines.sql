-- One row of source_rows for each line that the CSV reader refused. A stray quote can take the
-- lines after it along, and each of those is counted.
INSERT INTO source_rows (broken)
WITH refused AS (
    SELECT any_value(csv_line) AS lines
    FROM reject_errors
    GROUP BY line
),

each_line AS (
    SELECT unnest(string_split(lines, chr(10))) AS line
    FROM refused
)

SELECT 'a stray quote, or far too many cells'
FROM each_line
WHERE trim(line) NOT IN ('', getvariable('end_mark') || '"');
