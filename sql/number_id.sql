-- An id as a spreadsheet would leave it: 0041 becomes 41, and 5379.10 becomes 5379.1.
CREATE MACRO IF NOT EXISTS number_id(id) AS
CASE
    WHEN try_cast(id AS UBIGINT)::VARCHAR = id THEN id  -- most ids, and far quicker than a pattern
    WHEN regexp_full_match(id, '\d+([.,]\d+)?')
        THEN regexp_replace(regexp_replace(replace(id, ',', '.'), '^0+(\d)', '\1'), '\.0*$|(\.\d*[1-9])0*$', '\1')
    ELSE id
END;
