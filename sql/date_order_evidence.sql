-- One row: how many dates can only be day first, how many only month first, and an example of
-- those that the two orders read differently.
CREATE VIEW date_order_evidence WITH (DEFER_BINDING) AS
WITH dates AS (
    SELECT regexp_extract(stamp, '^\D*((\d\d?)([-/. ]) ?(\d\d?)[-/. ]+\d{2,4})\b', ['date', 'one', 'separator', 'two']) AS d
    FROM stamp_texts
    WHERE stamp NOT LIKE '____-__-__%'
),

numbered AS (
    SELECT d.date, d.separator, d.one::INTEGER AS one, d.two::INTEGER AS two
    FROM dates
    WHERE d.date <> ''
)

SELECT
    count(*) FILTER (one BETWEEN 13 AND 31 AND two <= 12) AS day_first,
    count(*) FILTER (two BETWEEN 13 AND 31 AND one <= 12) AS month_first,
    count(*) FILTER (one <= 12 AND two <= 12) AS either_order,
    count(DISTINCT one) AS firsts,
    count(DISTINCT two) AS seconds,
    min(date) FILTER (one <> two) AS example,
    bool_and(separator = '.') AS dotted
FROM numbered;
