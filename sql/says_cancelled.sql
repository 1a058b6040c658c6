-- Whether a status says that the booking was cancelled, expired or never taken up.
CREATE MACRO says_cancelled(status) AS
regexp_matches(strip_accents(lower(status)), getvariable('cancelled'))
AND NOT regexp_matches(strip_accents(lower(status)), getvariable('not_cancelled'));
