-- A cell without the white space around it, and with ordinary digits in place of full-width and
-- Arabic ones. NULL if it is blank, or one of the words for a missing value.
CREATE MACRO tidy(cell) AS
CASE
    WHEN strlen(cell) < 30 AND list_contains(getvariable('missing_words'), lower(trim(cell, ' ' || chr(9) || chr(160) || chr(12288))))
        THEN NULL
    WHEN strlen(cell) = length(cell) THEN blank_as_null(cell)
    ELSE blank_as_null(translate(
        cell,
        '０１２３４５６７８９．，：／－＋' || '٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹' || chr(12288),
        '0123456789.,:/-+' || '01234567890123456789' || ' '
    ))
END;
