-- One row for each trip, in order, with what its fare depends on. It keeps a zone only if that is
-- in the list fee_zones.
CREATE VIEW priced_trips WITH (DEFER_BINDING) AS
SELECT
    clean_trips.trip_id,
    trip_type,
    duration_min,
    greatest(distance_km, 0) AS distance_km,
    ((isodow(started_at) - 1) * 1440 + hour(started_at) * 60 + minute(started_at))::SMALLINT
        AS minute_of_week,
    vehicle_class,
    booked_before_min,
    booked_after_min,
    if(list_contains(getvariable('fee_zones')::VARCHAR[], origin), origin, NULL) AS origin,
    if(list_contains(getvariable('fee_zones')::VARCHAR[], destination), destination, NULL)
        AS destination,
    started_at::DATE AS day,
    plan,
    amount
FROM clean_trips
POSITIONAL JOIN trip_types;
