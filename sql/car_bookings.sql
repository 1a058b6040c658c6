-- One row for each booking: the trips in their order, and then the others that held one of their
-- cars. Times are in minutes since 1970. A car's class is the one that most of its trips name.
CREATE TABLE car_bookings AS
WITH bookings AS (
    SELECT *, false AS is_left_out FROM clean_trips
    UNION ALL BY NAME
    FROM other_bookings
),

spelled AS (SELECT *, upper(number_id(vehicle)) AS car FROM bookings),

classes AS (
    SELECT car, vehicle_class, count(*) AS trips
    FROM spelled
    WHERE trip_id IS NOT NULL AND car IS NOT NULL
    GROUP BY ALL
),

cars AS (
    SELECT car, first(vehicle_class ORDER BY vehicle_class IS NULL, trips DESC, vehicle_class) AS vehicle_class
    FROM classes
    GROUP BY car
)

SELECT
    trip_id,
    is_left_out,
    car,
    origin AS station,
    coalesce(cars.vehicle_class, spelled.vehicle_class) AS vehicle_class,
    customer,
    epoch(started_at) / 60 AS driven_from,
    driven_from + duration_min AS driven_until,
    driven_from - coalesce(booked_before_min, 0) AS held_from,
    driven_until + coalesce(booked_after_min, 0) AS held_until,
    driven_from - created_before_min AS created,
    amount
FROM spelled
LEFT JOIN cars USING (car)
WHERE trip_id IS NOT NULL OR cars.car IS NOT NULL
ORDER BY trip_id NULLS LAST, held_from, held_until, car, station, created, is_left_out;
