-- A zone's or customer's id. A spreadsheet's 61.0 is 61, and the words for "missing" are NULL.
CREATE MACRO id_from_text(cell) AS
CASE
    WHEN lower(trim(cell)) IN ('', 'null', 'nan', 'none', 'n/a', '#n/a', '\n') THEN NULL
    WHEN regexp_full_match(trim(cell), '\d+[.,]0+') THEN regexp_extract(cell, '\d+')
    ELSE nfc_normalize(replace(trim(cell), chr(160), ' '))
END;
