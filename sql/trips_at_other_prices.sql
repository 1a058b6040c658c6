-- One row for each trip that an entry of the price history held for: the entry for everybody and
-- the trial, each by its number or else 0.
CREATE TABLE trips_at_other_prices AS
WITH held AS (
    SELECT trip_id, entry AS change, 0 AS trial
    FROM clean_trips
    INNER JOIN spells ON NOT is_trial AND started_at::DATE BETWEEN first_day AND last_day
    UNION ALL
    SELECT trip_id, 0 AS change, entry AS trial
    FROM clean_trips
    INNER JOIN trial_members ON matched = customer
    INNER JOIN spells USING (entry)
    WHERE started_at::DATE BETWEEN first_day AND last_day
)

SELECT trip_id, max(change)::SMALLINT AS change, max(trial)::SMALLINT AS trial
FROM held
GROUP BY trip_id;
