-- One row for each row read, with the first cleaning rule that drops it; NULL if it is kept. Trips
-- that start outside the area, as most of a city's may, are left out: they are what the counts lack.
CREATE TABLE judged_trips AS
WITH placed AS (
    SELECT
        *,
        CASE
            WHEN excluded_by IS NOT NULL THEN excluded_by
            WHEN NOT is_in_the_window(started_at) THEN 'outside_window'
        END AS early_rule
    FROM spelled_trips
    WHERE
        NOT getvariable('has_area')
        OR early_rule IS NOT NULL
        OR origin IN (FROM area_zones)
),

timed AS (
    SELECT
        *,
        round(coalesce(
            exact_seconds, epoch(ended_at - started_at) + hidden_seconds(started_at, ended_at)
        ), 3) AS seconds
    FROM placed
),

measured AS (
    SELECT
        *,
        coalesce(distance_km, round(assumed_speed_kmh * seconds / 3600, 3)) AS km
    FROM timed
    INNER JOIN source_tables USING (file_index, table_index)
)

SELECT
    table_rank,
    started_at,
    seconds / 60 AS duration_min,
    origin,
    destination,
    km AS distance_km,
    if(getvariable('has_customers'), customer, NULL) AS customer,
    -- The other optional columns take room only if some file has them.
    COLUMNS(
        lambda name: name = 'booking'
        OR (name <> 'customer' AND list_contains(getvariable('details')::VARCHAR[], name))
    ),
    CASE
        WHEN early_rule IS NOT NULL THEN early_rule
        WHEN getvariable('has_area') AND NOT coalesce(
            -- An operator's log may record only where trips start.
            if(is_tlc, destination, coalesce(destination, origin)) IN (FROM area_zones), false
        ) THEN 'outside_area'
        WHEN origin IS NULL THEN 'no_zone'
        WHEN seconds <= 0 THEN 'no_duration'
        WHEN seconds > 366 * 86400 THEN 'stray_end_date'
        WHEN getvariable('has_customers') AND customer IS NULL THEN 'no_customer'
        WHEN NOT getvariable('plausible') THEN NULL
        WHEN assumed_speed_kmh IS NOT NULL THEN NULL  -- our own estimate is no fault of the trip
        -- A rented car may stay where it is; a taxi that goes nowhere is a faulty record.
        WHEN km < 0 OR km > getvariable('max_distance_km') OR (km = 0 AND is_tlc)
            THEN 'impossible_distance'
        WHEN km / seconds * 3600 > getvariable('max_speed_kmh') THEN 'impossible_speed'
        WHEN is_tlc AND seconds / 60 > getvariable('max_taxi_minutes') THEN 'meter_left_running'
    END AS rule
FROM measured;
