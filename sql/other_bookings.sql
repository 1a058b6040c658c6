-- One row for each booking that held a car and is no trip to plan for: those that the settings
-- leave out, such as staff trips, and those whose customer or distance is faulty.
CREATE VIEW other_bookings WITH (DEFER_BINDING) AS
SELECT DISTINCT
    started_at,
    duration_min,
    origin,
    rule IN ('source_keep', 'source_drop') AS is_left_out,
    COLUMNS(lambda name: name = 'vehicle' OR name LIKE 'booked_%' OR name = 'created_before_min')
FROM judged_trips
WHERE
    rule IN ('source_keep', 'source_drop', 'no_customer', 'no_zone', 'impossible_distance', 'impossible_speed')
    AND vehicle IS NOT NULL
    AND is_in_the_window(started_at)
    AND duration_min > 0 AND duration_min <= 366 * 1440
ORDER BY ALL;
