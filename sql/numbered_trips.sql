-- One row for each kept trip, numbered in an order that no file's layout can change. Of the
-- optional columns it has those in the list details.
CREATE VIEW numbered_trips WITH (DEFER_BINDING) AS
WITH ordered AS (
    SELECT
        started_at,
        duration_min,
        origin,
        destination,
        COLUMNS(lambda name: name = 'distance_km' OR list_contains(getvariable('details')::VARCHAR[], name))
    FROM valid_trips
    WHERE rowid NOT IN (FROM repeated_trips)
    ORDER BY ALL
)

SELECT (row_number() OVER ())::INTEGER AS trip_id, *
FROM ordered;
