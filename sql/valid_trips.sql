-- One row for each trip that passes the rules, perhaps more than once if files overlap.
CREATE TABLE valid_trips AS
SELECT file_index, started_at, duration_min, origin, destination, distance_km, customer
FROM judged_trips
WHERE rule IS NULL;
