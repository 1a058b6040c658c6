-- One row for each valid trip that another table holds too, with times as fine or finer.
-- A booking id settles that. Without one, two real trips can look alike, so matches count only if
-- they are most of what the two tables could share at that time. Fewer than five must be all of it,
-- where one table ends and the other begins.
CREATE TABLE repeated_trips AS
WITH extents AS (
    SELECT table_rank, min(started_at) AS earliest, max(started_at) AS latest
    FROM valid_trips
    WHERE table_rank IN (SELECT unnest([first_table, second_table]) FROM matched_trips)
    GROUP BY table_rank
),

matches AS (
    SELECT first_table, second_table, count(*) AS matched, min(started_at) AS earliest, max(started_at) AS latest
    FROM matched_trips
    GROUP BY first_table, second_table
),

periods AS (
    SELECT
        first_table,
        second_table,
        matched,
        if(matched >= 5, matches.earliest, greatest(a.earliest, b.earliest)) AS since,
        if(matched >= 5, matches.latest, least(a.latest, b.latest)) AS until
    FROM matches
    INNER JOIN extents AS a ON a.table_rank = first_table
    INNER JOIN extents AS b ON b.table_rank = second_table
    WHERE matched >= 5 OR (a.earliest < b.earliest) = (a.latest < b.latest)
),

overlapping_tables AS (
    SELECT first_table, second_table
    FROM (SELECT *, unnest([first_table, second_table]) AS table_rank FROM periods) AS sides
    LEFT JOIN valid_trips ON valid_trips.table_rank = sides.table_rank AND started_at BETWEEN since AND until
    GROUP BY first_table, second_table, matched
    HAVING matched >= if(matched >= 5, 0.5, 1) * least(
        count(started_at) FILTER (sides.table_rank = first_table),
        count(started_at) FILTER (sides.table_rank = second_table)
    )
)

SELECT DISTINCT second_row AS row_id
FROM matched_trips
WHERE is_one_booking OR (first_table, second_table) IN (SELECT (first_table, second_table) FROM overlapping_tables);
