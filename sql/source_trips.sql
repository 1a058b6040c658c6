-- One row for each row of the table, in the canonical shape. exact_seconds is known only where
-- the table gives offsets or a duration; wall-clock times alone may hide a clock change.
-- A row that the settings leave out keeps its times if it held a car, as a staff trip does.
CREATE VIEW source_trips WITH (DEFER_BINDING) AS
WITH ruled AS (
    SELECT
        *,
        coalesce(excluded_by, if(fault IS NULL, NULL, 'unreadable')) AS rule,
        rule IS NULL OR (
            rule IN ('source_keep', 'source_drop') AND vehicle IS NOT NULL AND NOT is_cancelled
            AND coalesce(fault LIKE 'the distance%', true)
        ) AS has_times
    FROM judged_rows
)

SELECT
    getvariable('table_index')::INTEGER AS table_index,
    rule AS excluded_by,
    CASE WHEN has_times THEN local_time(started) END AS started_at,
    CASE WHEN has_times THEN local_time(ended) END AS ended_at,
    CASE
        WHEN has_times THEN coalesce(
            stated_seconds,
            epoch(ended.wall - started.wall) - 60 * (ended.offset_minutes - started.offset_minutes)
        )
    END AS exact_seconds,
    origin,
    destination,
    CASE WHEN rule IS NULL THEN round(km, 3) END AS distance_km,
    customer,
    booking,
    plan,
    if(isfinite(amount), amount, NULL) AS amount,
    vehicle_class,
    -- More than a year is a date that stands for "open".
    if(booked_before_min BETWEEN 0 AND 366 * 1440, booked_before_min, NULL) AS booked_before_min,
    if(booked_after_min BETWEEN 0 AND 366 * 1440, booked_after_min, NULL) AS booked_after_min,
    vehicle,
    created_before_min
FROM ruled;
