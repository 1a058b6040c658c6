-- One row for each kept trip from first_id to last_id, with all that the pipeline decided about
-- it. The first three files hold the same trips in the same order, so they join by position.
CREATE MACRO warehouse_trips(first_id, last_id) AS TABLE
SELECT
    trips.trip_id,
    started_at,
    duration_min,
    distance_km,
    origin,
    destination,
    getvariable('trip_type_names')[trip_type + 1] AS trip_type,
    coalesce(customer, 'synthetic-' || customer_id) AS customer,
    profile AS synthetic_profile,
    segment,
    vehicle
FROM (FROM clean_trips WHERE trip_id BETWEEN first_id AND last_id) AS trips
POSITIONAL JOIN (SELECT trip_type FROM trip_types WHERE trip_id BETWEEN first_id AND last_id)
POSITIONAL JOIN (SELECT customer_id, profile FROM trip_customers WHERE trip_id BETWEEN first_id AND last_id)
INNER JOIN customer_segments USING (customer_id);
