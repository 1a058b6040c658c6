-- The time on the city's clocks. Without an offset or a time zone, that is the time as written.
CREATE MACRO local_time(stamp) AS
CASE
    WHEN stamp.offset_minutes IS NULL OR getvariable('timezone') IS NULL THEN stamp.wall
    ELSE timezone(
        getvariable('timezone')::VARCHAR, (stamp.wall - to_minutes(stamp.offset_minutes))::TIMESTAMPTZ
    )
END;
