-- A {wall, offset_minutes} that has the offset of this time zone, unless it has one of its own.
CREATE MACRO stamp_in_zone(stamp, zone) AS
list_transform([stamp], lambda s: {  -- the lambda has the stamp read once
    'wall': s.wall,
    'offset_minutes': coalesce(
        s.offset_minutes, (epoch(s.wall) - epoch(timezone(zone, s.wall)))::INTEGER // 60
    )
})[1];
