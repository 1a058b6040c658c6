-- One row for each valid trip that an earlier file already holds.
-- Two real trips can look alike, and a file can be split anywhere. So a file's matches count only
-- if there are at least five, and they are most of what the files could share on those days.
CREATE TABLE repeated_trips AS
WITH file_days AS (
    SELECT
        file_index,
        started_at::DATE AS day,
        count(*) AS trips,
        sum(count(*)) OVER (PARTITION BY day ORDER BY file_index) - count(*) AS earlier_trips,
        count(*) OVER (PARTITION BY day) AS files
    FROM valid_trips
    GROUP BY file_index, day
),

numbered AS (
    SELECT
        rowid AS row_id,
        file_index,
        started_at::DATE AS day,
        (date_trunc('second', started_at), round(duration_min, 1), origin, destination, customer) AS trip,
        row_number() OVER (PARTITION BY file_index, trip ORDER BY distance_km) AS occurrence
    FROM valid_trips
    WHERE started_at::DATE IN (SELECT day FROM file_days WHERE files > 1)
),

matches AS (
    SELECT row_id, file_index, day
    FROM numbered
    QUALIFY file_index > min(file_index) OVER (PARTITION BY trip, occurrence)
),

daily_matches AS (
    SELECT file_index, day, count(*) AS matched
    FROM matches
    GROUP BY file_index, day
),

overlapping_files AS (
    SELECT file_index
    FROM daily_matches
    INNER JOIN file_days USING (file_index, day)
    GROUP BY file_index
    HAVING sum(matched) >= 5 AND sum(matched) > sum(least(trips, earlier_trips)) / 2
)

SELECT row_id
FROM matches
WHERE file_index IN (FROM overlapping_files);
