-- One row for each row of a CSV file that is not blank, with what is wrong with its shape.
CREATE TABLE source_rows AS
SELECT
    row_number() OVER () AS row_number,
    COLUMNS('^raw_'),
    CASE
        WHEN contains(all_cells, getvariable('end_mark')) THEN 'a stray quote'
        WHEN blank_as_null(spare_cells) IS NOT NULL THEN 'more cells than the header has columns'
        WHEN last_needed_cell IS NULL THEN 'the row is cut short'
    END AS broken,
    -- A note may span lines, but not lines that are themselves rows of trips.
    contains(all_cells, chr(10)) AND list_bool_or([
        len(string_split(line, getvariable('delimiter'))) >= getvariable('width')
        AND regexp_matches(line, '\d:\d\d|\d{5}')
        FOR line IN string_split(all_cells, chr(10))[2:]
    ]) AS swallows_rows
FROM csv_cells
WHERE blank_as_null(all_cells) IS NOT NULL AND all_cells <> getvariable('end_mark') || '"';
