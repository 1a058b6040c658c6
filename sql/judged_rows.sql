-- One row for each row of the table, with the reason why it cannot be read, if there is one.
CREATE VIEW judged_rows WITH (DEFER_BINDING) AS
SELECT
    *,
    CASE
        WHEN broken IS NOT NULL THEN broken
        WHEN started.wall IS NULL THEN 'the start is missing, or not a date and time'
        WHEN started.wall NOT BETWEEN '1990-01-01' AND '2100-01-01' THEN 'the start has an absurd year'
        WHEN ended.wall IS NULL AND stated_seconds IS NULL THEN 'the end or duration is missing or unreadable'
        WHEN ended.wall NOT BETWEEN '1990-01-01' AND '2100-01-01' THEN 'the end has an absurd year'
        WHEN NOT abs(stated_seconds) < 1e9 THEN 'the duration is absurd'
        WHEN getvariable('has_distance') AND NOT coalesce(abs(km) < 1e9, false)
            THEN 'the distance is missing, or not a number'
    END AS fault
FROM booking_rows;
