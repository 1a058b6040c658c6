-- A cell without the white space around it, and with ordinary digits and letters in place of
-- full-width ones. NULL if it is blank, or one of the words for a missing value. Most cells are
-- plain text with nothing around it, and are spared the slow steps.
CREATE MACRO IF NOT EXISTS tidy(cell) AS
CASE
    WHEN cell = '' THEN NULL
    WHEN strlen(cell) = length(cell) AND cell >= '!' AND NOT suffix(cell, ' ') AND NOT suffix(cell, chr(9)) THEN
        CASE
            WHEN ord(cell[-1]) BETWEEN 48 AND 57 THEN cell  -- no such word ends in a digit
            WHEN NOT list_contains(getvariable('missing_words'), lower(cell)) THEN cell
        END
    WHEN list_contains(getvariable('missing_words'), lower(trim(cell, getvariable('white_space')))) THEN NULL
    WHEN strlen(cell) = length(cell) THEN trim(cell, getvariable('white_space'))
    ELSE translate(trim(cell, getvariable('white_space')), getvariable('unusual_forms'), getvariable('ordinary_forms'))
END;
