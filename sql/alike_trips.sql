-- One row for each two trips of different tables that could be one, at the coarser table's
-- precision. The "first" is of the table with the finer times.
CREATE TABLE alike_trips AS
WITH table_slots AS (
    SELECT DISTINCT table_rank, floor(epoch(started_at) / 3600) AS hour
    FROM valid_trips
),

shared_hours AS (
    SELECT hour + shift AS hour
    FROM table_slots, unnest([-1, 0, 1]) AS shifts (shift)
    GROUP BY ALL
    HAVING min(table_rank) < max(table_rank)
),

trips AS (
    SELECT
        valid_trips.rowid AS row_id,
        valid_trips.*,
        start_step,
        duration_step,
        if(assumed_speed_kmh IS NULL, distance_step, 'inf') AS distance_step,
        epoch(started_at) AS second,
        floor(second / getvariable('coarsest_step'))::BIGINT AS slot
    FROM valid_trips
    INNER JOIN source_tables USING (table_rank)
    WHERE floor(epoch(started_at) / 3600) IN (FROM shared_hours)
),

near AS (
    SELECT * REPLACE (slot + shift AS slot)
    FROM trips, unnest([-1, 0, 1]) AS shifts (shift)
),

pairs AS (
    SELECT a, b, true AS is_one_booking
    FROM trips AS a
    INNER JOIN trips AS b ON a.booking = b.booking AND a.table_rank < b.table_rank
    UNION ALL
    SELECT a, b, false
    FROM trips AS a
    INNER JOIN near AS b
        ON a.slot = b.slot AND a.origin = b.origin AND a.customer IS NOT DISTINCT FROM b.customer
        AND a.table_rank < b.table_rank
    WHERE coalesce(a.destination = b.destination, true)
        AND abs(a.duration_min - b.duration_min) * 60 <= 2 * greatest(a.duration_step, b.duration_step) + 4
        -- Strangers often share a zone and a rounded start, so there the distance must fit too.
        AND (
            a.customer IS NOT NULL OR b.start_step = 1
            OR abs(a.distance_km - b.distance_km) <= greatest(a.distance_step, b.distance_step) + 0.002
        )
)

SELECT
    a.row_id AS first_row,
    b.row_id AS second_row,
    a.table_rank AS first_table,
    b.table_rank AS second_table,
    a.started_at,
    is_one_booking,
    (
        NOT is_one_booking,
        round(abs(a.distance_km - b.distance_km), 3),
        abs(a.duration_min - b.duration_min) + abs(a.second - b.second) / 60,
        a.row_id,
        b.row_id
    ) AS unlikeness
FROM pairs
WHERE abs(a.second - b.second) < b.start_step + (a.start_step BETWEEN 2 AND b.start_step - 1)::INTEGER;
