-- An id as text. A spreadsheet's 61.0 is 61, and the NaN of a column of numbers is NULL.
CREATE MACRO id_from_text(cell) AS
CASE
    WHEN cell = 'nan' THEN NULL
    WHEN regexp_full_match(cell, '\d+[.,]0+') THEN regexp_extract(cell, '\d+')
    ELSE nfc_normalize(replace(cell, chr(160), ' '))
END;
