-- One row: how many numbers can only have a decimal comma, how many only a decimal point, and an
-- example of those that could be either, such as 1,234.
CREATE OR REPLACE VIEW decimal_mark_evidence WITH (DEFER_BINDING) AS
WITH marked AS (
    SELECT
        number,
        regexp_extract(number, '([.,])\d*$', 1) AS last_mark,
        regexp_full_match(number, '[-+]?[1-9]\d{0,2}([.,]\d{3})') AS is_open,
        regexp_full_match(number, '[-+]?\d{1,3}((\.\d{3}){2,}|(,\d{3}){2,})') AS is_grouped
    FROM number_texts
    WHERE contains(number, ',') OR contains(number, '.')
)

SELECT
    count(*) FILTER (NOT is_open AND last_mark = if(is_grouped, '.', ',')) AS comma,
    count(*) FILTER (NOT is_open AND last_mark = if(is_grouped, ',', '.')) AS point,
    min(number) FILTER (is_open) AS example
FROM marked;
