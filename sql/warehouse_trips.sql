-- One row for each kept trip, with all that the pipeline decided about it. The first three
-- files hold the same trips in the same order, so they join by position.
CREATE TABLE warehouse.trips AS
SELECT
    clean_trips.trip_id,
    started_at,
    duration_min,
    distance_km,
    origin,
    destination,
    getvariable('trip_type_names')[trip_type + 1] AS trip_type,
    coalesce(customer, 'synthetic-' || customer_id) AS customer,
    profile AS synthetic_profile,
    segment
FROM clean_trips
POSITIONAL JOIN trip_types
POSITIONAL JOIN trip_customers
INNER JOIN customer_segments USING (customer_id);
