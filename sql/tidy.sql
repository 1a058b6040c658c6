-- A cell without the white space around it, and with ordinary digits and letters in place of
-- full-width ones. NULL if it is blank, or one of the words for a missing value.
CREATE MACRO tidy(cell) AS
CASE
    WHEN strlen(cell) = length(cell) AND ord(cell) > 32 AND ord(right(cell, 1)) BETWEEN 48 AND 57
        THEN cell  -- most cells: plain text that ends in a digit
    WHEN list_contains(getvariable('missing_words'), lower(blank_as_null(cell))) THEN NULL
    WHEN strlen(cell) = length(cell) THEN blank_as_null(cell)
    ELSE translate(blank_as_null(cell), getvariable('unusual_forms'), getvariable('ordinary_forms'))
END;
