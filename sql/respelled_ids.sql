-- One row for each id that is a number spelled in several ways, such as 0041 and 41, with the
-- longest spelling: the one from before a spreadsheet shortened it.
CREATE TABLE respelled_ids AS
WITH ids AS (
    SELECT DISTINCT 'zone' AS kind, origin AS id, true AS in_the_trips FROM source_trips
    UNION SELECT DISTINCT 'zone', destination, true FROM source_trips
    UNION SELECT 'zone', zone, false FROM listed_zones
    UNION SELECT DISTINCT 'customer', customer, true FROM source_trips
)

SELECT
    kind,
    id,
    first(id) OVER (same_number ORDER BY NOT in_the_trips, length(id) DESC, id) AS usual,
    in_the_trips
FROM ids
WINDOW same_number AS (PARTITION BY kind, number_id(id))
QUALIFY id <> usual;
