-- One row for each trip. Its type is 0 high area and peak, 1 high and off-peak, 2 low and peak,
-- or 3 low and off-peak.
CREATE TABLE trip_types AS
SELECT
    trip_id,
    (
        if(origin IN (FROM high_zones), 0, 2)
        + if(
            (isodow(started_at) - 1) * 1440 + hour(started_at) * 60 + minute(started_at)
            IN (FROM peak_minutes),
            0,
            1
        )
    )::TINYINT AS trip_type
FROM clean_trips
ORDER BY trip_id;
