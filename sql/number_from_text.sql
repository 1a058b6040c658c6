-- A number with either decimal mark. The other mark may only group thousands.
CREATE MACRO number_from_text(cell, decimal_comma) AS
CASE
    WHEN NOT decimal_comma AND try_cast(cell AS DOUBLE) IS NOT NULL THEN try_cast(cell AS DOUBLE)
    WHEN NOT decimal_comma AND regexp_full_match(cell, '[-+]?\d{1,3}([,''’\pZ]\d{3})+(\.\d*)?')
        THEN try_cast(regexp_replace(cell, '[,''’\pZ]', '', 'g') AS DOUBLE)
    WHEN decimal_comma AND regexp_full_match(cell, '[-+]?(\d*|\d{1,3}([.''’\pZ]\d{3})+)(,\d*)?([eE][-+]?\d+)?')
        THEN try_cast(replace(regexp_replace(cell, '[.''’\pZ]', '', 'g'), ',', '.') AS DOUBLE)
END;
