-- One row for each trip: what it was billed, and its fare under the table that was in force.
CREATE TABLE warehouse.bills AS
SELECT trip_id, getvariable('plan_names')[trip_fares.plan] AS plan, amount, fare
FROM clean_trips
POSITIONAL JOIN trip_fares;
