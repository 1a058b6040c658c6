-- One row for each member and each period as a member, with their plan's name as a number. The
-- member list gives the plan, unless it contradicts the member's trips: it may hold only the latest.
-- A month is watched if the list would show a departure or a change of plan by the next.
CREATE TABLE member_months AS
WITH listed AS (
    SELECT customer, period, arg_max(name, (joined_on, left_on, name)) AS listed_name
    FROM matched_members
    INNER JOIN periods ON joined_on <= last_day AND left_on >= first_day
    GROUP BY customer, period
),

months AS (
    SELECT member, customer_id, customer, is_listed, unnest(periods_counted) AS period
    FROM members
),

named AS (
    SELECT
        member,
        period,
        is_listed,
        coalesce(trips, 0) AS trips,
        coalesce(
            last_value(driven_name IGNORE NULLS) OVER until_now,
            first_value(driven_name IGNORE NULLS) OVER all_along
        ) AS by_the_trips,
        bool_or(getvariable('places')[listed_name] <> getvariable('places')[driven_name])
            OVER all_along AS is_contradicted,
        if(is_contradicted, by_the_trips, coalesce(listed_name, by_the_trips)) AS name
    FROM months
    LEFT JOIN listed USING (customer, period)
    LEFT JOIN driven_months USING (customer_id, period)
    WINDOW
        until_now AS (PARTITION BY member ORDER BY period),
        all_along AS (PARTITION BY member ORDER BY period ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)
)

SELECT
    now.member,
    now.period::SMALLINT AS period,
    if(getvariable('knows_plans'), now.name, NULL)::SMALLINT AS plan,
    now.trips::INTEGER AS trips,
    now.is_listed AND last_day + 1 IN (SELECT first_day FROM periods) AS is_watched,
    next.member IS NULL AS leaves,
    coalesce(getvariable('places')[next.name] <> getvariable('places')[now.name], false) AS switches
FROM named AS now
INNER JOIN periods USING (period)
LEFT JOIN named AS next ON next.member = now.member AND next.period = now.period + 1
ORDER BY now.member, now.period;
