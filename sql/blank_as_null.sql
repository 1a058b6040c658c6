-- A cell without the white space around it; NULL if nothing else is there.
CREATE MACRO blank_as_null(cell) AS nullif(trim(cell, ' ' || chr(9) || chr(160)), '');
