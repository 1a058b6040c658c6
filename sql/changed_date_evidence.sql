-- One row: how the dates lie that are written year first or as numbers, and not as 13/05/2025.
CREATE VIEW changed_date_evidence WITH (DEFER_BINDING) AS
WITH dates AS (
    SELECT stamp_from_text(stamp).wall::DATE AS date
    FROM stamp_texts
    WHERE NOT regexp_matches(stamp, '^\D*\d\d?[-/. ] ?\d\d?[-/. ]+\d{2,4}\b')
)

SELECT
    count(DISTINCT month(date)) AS months,
    count(DISTINCT day(date)) AS days,
    min(date) AS first,
    max(date) AS last
FROM dates;
