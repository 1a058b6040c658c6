-- A tidy cell as source.keep and source.drop compare it: in any case and spacing, and 1.0 as 1.
CREATE MACRO comparable(cell) AS
coalesce(number_id(regexp_replace(lower(nfc_normalize(cell)), '[\s\pZ]+', ' ', 'g')), '');
