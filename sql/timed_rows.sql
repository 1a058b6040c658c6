-- One row for each row of the table, with its start, its end, and its duration if that is to be
-- used. An end without a date is on the day that the duration points to, or else within 24 hours;
-- one that is at most `slip` seconds before the start stays before it.
-- Where the stamps of a trip by night are an hour off its duration, the clocks were changed.
CREATE VIEW timed_rows WITH (DEFER_BINDING) AS
WITH dated AS (
    SELECT * REPLACE (
        CASE
            WHEN NOT getvariable('end_lacks_its_date') THEN ended
            ELSE struct_update(ended, wall := ended.wall + to_days(
                CASE
                    WHEN seconds IS NOT NULL THEN greatest(
                        try_cast(round((seconds - epoch(ended.wall - started.wall)) / 86400) AS SMALLINT), 0
                    )
                    -- An end such as 32:00 says itself that it is on the next day.
                    WHEN ended.wall::DATE > started.wall::DATE THEN 0
                    ELSE -floor((epoch(ended.wall - started.wall) + getvariable('slip')) / 86400)::SMALLINT
                END
            ))
        END AS ended
    )
    FROM stated_rows
),

compared AS (
    SELECT
        *,
        epoch(ended.wall - started.wall) AS by_stamps,
        epoch(started.wall::TIME) < getvariable('clocks_change_before')
        OR ended.wall::DATE > started.wall::DATE AS at_night
    FROM dated
)

SELECT
    * EXCLUDE (seconds, by_stamps, at_night),
    CASE
        WHEN getvariable('use_the_duration') OR ended.wall IS NULL THEN seconds
        WHEN abs(abs(seconds - by_stamps) - 3600) <= getvariable('rounding')::DOUBLE AND at_night
            THEN by_stamps + 3600 * sign(seconds - by_stamps)
    END AS stated_seconds
FROM compared;
