-- A cell without the white space around it; NULL if nothing else is there. Trimming is slow, and
-- few cells need it.
CREATE MACRO IF NOT EXISTS blank_as_null(cell) AS
CASE
    WHEN cell = '' THEN NULL
    WHEN ord(cell) BETWEEN 33 AND 159 AND ord(right(cell, 1)) BETWEEN 33 AND 159 THEN cell
    ELSE nullif(trim(cell, getvariable('white_space')), '')
END;
