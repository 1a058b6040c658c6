-- A trip's id as two files are joined by it: in any case, and without what a spreadsheet adds or
-- takes away. 5,200 has become 5.2 by way of number_id, and is 5200 again.
CREATE MACRO trip_key(id) AS
CASE
    WHEN regexp_full_match(id, '[1-9]\d{0,2}\.\d{1,3}')
        THEN split_part(id, '.', 1) || rpad(split_part(id, '.', 2), 3, '0')
    WHEN regexp_full_match(id, '\d{1,3}([.,'' ]\d{3})+') THEN regexp_replace(id, '\D', '', 'g')
    WHEN id[1] IN ('''', '=', '#') THEN number_id(lower(trim(id, '''=#"')))
    ELSE lower(id)
END;
