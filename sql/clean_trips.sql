-- One row for each kept trip, numbered in an order that no file's layout can change.
CREATE TABLE clean_trips AS
WITH ordered AS (
    SELECT
        started_at,
        duration_min,
        origin,
        destination,
        distance_km,
        customer,
        plan,
        amount,
        vehicle_class,
        booked_before_min,
        booked_after_min
    FROM valid_trips
    WHERE rowid NOT IN (FROM repeated_trips)
    ORDER BY ALL
)

SELECT (row_number() OVER ())::INTEGER AS trip_id, *
FROM ordered;
