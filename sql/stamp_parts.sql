-- A written date and time, taken apart. The date's three parts are in the order written.
-- The letters are a range, since \pL takes longer to compile than a small file takes to read.
CREATE MACRO stamp_parts(cell) AS
regexp_extract(
    regexp_replace(lower(cell), '\pZ', ' ', 'g'),
    '^''?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?'
    || '(\d{1,4}|[a-zà-\x{10ffff}]+)(?:st|nd|rd|th)?([-/. ]+)(\d{1,2}|[a-zà-\x{10ffff}]+)(?:st|nd|rd|th)?[-/., ]+(\d{1,4})\.?'
    || '(?:(?:[t, ]+|,? at )(\d{1,2})[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))? *([ap])?\.? ?m?\.?)?'
    || ' *(z|utc|gmt)? *(?:([-+])(\d\d?):?(\d\d)?)?$',
    [
        'one', 'separator', 'two', 'three', 'hour', 'minute', 'second', 'half',
        'utc', 'sign', 'offset_hours', 'offset_minutes'
    ]
);
