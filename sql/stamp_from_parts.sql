-- {wall, offset_minutes} from stamp_parts. A year of four digits or a month's name shows the
-- date's order; otherwise the variable day_first does. Hours past 24 are on the next day.
CREATE MACRO stamp_from_parts(p) AS {
    'wall':
        CASE
            WHEN length(p.one) = 4 AND p.one < ':'
                THEN try_strptime(concat_ws(' ', p.one, p.two, p.three), ['%Y %m %d', '%Y %b %d', '%Y %B %d'])
            WHEN p.one > ':'
                THEN try_strptime(concat_ws(' ', p.one[:3], p.two, p.three), ['%b %d %y', '%b %d %Y'])
            WHEN p.two > ':'
                THEN try_strptime(concat_ws(' ', p.one, p.two[:3], p.three), ['%d %b %y', '%d %b %Y'])
            WHEN getvariable('day_first')
                THEN try_strptime(concat_ws(' ', p.one, p.two, p.three), ['%d %m %y', '%d %m %Y'])
            ELSE try_strptime(concat_ws(' ', p.one, p.two, p.three), ['%m %d %y', '%m %d %Y'])
        END
        + CASE
            WHEN p.hour = '' THEN INTERVAL 0 SECOND  -- spreadsheets leave out midnight
            WHEN p.hour::INTEGER > if(p.half = '', 47, 12) OR p.minute > '59' OR p.second >= '61' THEN NULL
            ELSE
                to_hours(if(p.half = '', p.hour::INTEGER, p.hour::INTEGER % 12 + if(p.half = 'p', 12, 0)))
                + to_minutes(p.minute::INTEGER)
                + to_microseconds(floor(replace('0' || p.second, ',', '.')::DECIMAL(18, 9) * 1000000)::BIGINT)
        END,
    'offset_minutes':
        CASE
            WHEN p.sign <> ''
                THEN (p.sign || '1')::INTEGER * (p.offset_hours::INTEGER * 60 + ('0' || p.offset_minutes)::INTEGER)
            WHEN p.utc <> '' THEN 0
        END
};
