-- One row for each row of the table, with its start, its end, and its duration if that is to be
-- used. An end without a date is on the day that the duration points to, or else within 24 hours.
CREATE VIEW timed_rows AS
SELECT
    * EXCLUDE (ended, seconds),
    CASE
        WHEN NOT getvariable('end_lacks_its_date') THEN ended
        ELSE struct_update(ended, wall := ended.wall + to_days(greatest(
            try_cast(round((seconds - epoch(ended.wall - started.wall)) / 86400) AS SMALLINT),
            (seconds IS NULL AND ended.wall < started.wall)::SMALLINT
        )))
    END AS ended,
    CASE
        WHEN getvariable('use_the_duration') OR stated_rows.ended.wall IS NULL THEN seconds
    END AS stated_seconds
FROM stated_rows;
