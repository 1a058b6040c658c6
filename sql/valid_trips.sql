-- One row for each trip that passes the rules, perhaps more than once if tables overlap.
CREATE TABLE valid_trips AS
SELECT table_rank, started_at, duration_min, origin, destination, distance_km, customer, booking, plan, amount
FROM judged_trips
WHERE rule IS NULL;
