-- An id as text. A spreadsheet's 61.0 is 61, and the NaN of a column of numbers is NULL. Most ids
-- are spared the slow steps: those that start with no digit, and those that are plain ASCII.
CREATE MACRO IF NOT EXISTS id_from_text(cell) AS
CASE
    WHEN cell = 'nan' THEN NULL
    WHEN cell >= '0' AND cell < ':' AND regexp_full_match(cell, '\d+[.,]0+')
        THEN regexp_extract(cell, '\d+')
    WHEN strlen(cell) = length(cell) THEN cell
    ELSE nfc_normalize(replace(cell, chr(160), ' '))
END;
