-- One row for each row of the file, in the canonical shape. exact_seconds is known only where
-- the file gives offsets or a duration; wall-clock times alone may hide a clock change.
CREATE VIEW source_trips AS
SELECT
    fault IS NOT NULL AS unreadable,
    CASE WHEN fault IS NULL THEN local_time(started) END AS started_at,
    CASE WHEN fault IS NULL THEN local_time(ended) END AS ended_at,
    CASE
        WHEN fault IS NULL THEN coalesce(
            stated_seconds,
            epoch(ended.wall - started.wall) - 60 * (ended.offset_minutes - started.offset_minutes)
        )
    END AS exact_seconds,
    origin,
    destination,
    CASE WHEN fault IS NULL THEN round(km, 3) END AS distance_km,
    customer
FROM judged_rows;
