-- {wall, offset_minutes} from text in any usual spelling. The plain ISO form takes a fast path.
CREATE MACRO stamp_from_text(cell) AS
CASE
    WHEN cell LIKE '____-__-_____:__:__'
        THEN {'wall': iso_stamp(cell), 'offset_minutes': NULL::INTEGER}
    WHEN regexp_full_match(cell, '\d+([.,]\d*)?([eE]\+?\d+)?')
        THEN stamp_from_number(try_cast(replace(cell, ',', '.') AS DOUBLE))
    ELSE list_transform(
        [stamp_parts(regexp_replace(cell, '^(\d{4})(\d\d)(\d\d)[T ](\d\d):?(\d\d):?', '\1-\2-\3 \4:\5:'))],
        lambda p: stamp_from_parts(p)  -- the lambda makes the pattern run once, not once a part
    )[1]
END;
