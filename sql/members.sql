-- One row for each member, numbered in an order that says nothing of their ids. A member counts in
-- the periods that source.members gives, and in any in which they drove. Without a row there, they
-- count from the period of their first trip to that of their last.
CREATE TABLE members AS
WITH listed AS (
    SELECT
        customer,
        list(DISTINCT period) AS periods_listed,
        arg_max(place, (joined_on, left_on, place)) AS listed_plan,
        arg_max(closed_places, (joined_on, left_on, closed_places)) AS closed_places
    FROM matched_members
    INNER JOIN periods ON joined_on <= last_day AND left_on >= first_day
    GROUP BY customer
),

everybody AS (
    SELECT
        customer_id,
        customer,
        first_trip,
        coalesce(trips, 0) AS trips,
        if(getvariable('knows_plans'), coalesce(listed_plan, last_plan), getvariable('only_plan')) AS plan,
        coalesce(segment, (SELECT max(segment) + 1 FROM travellers)) AS segment,
        coalesce(closed_places, []) AS closed_places,
        periods_listed IS NOT NULL AS is_listed,
        is_listed AND NOT list_has_all(periods_listed, coalesce(periods_driven, [])) AS drove_outside,
        CASE
            WHEN is_listed THEN list_distinct(list_concat(periods_listed, periods_driven))
            ELSE generate_series(list_min(periods_driven), list_max(periods_driven))
        END AS periods_counted
    FROM travellers
    FULL JOIN listed USING (customer)
),

timed AS (
    SELECT
        *,
        list_sum(list_select(getvariable('period_months'), list_sort(periods_counted))) AS months
    FROM everybody
)

SELECT
    (row_number() OVER (ORDER BY plan, segment, trips, months, first_trip, closed_places, list_sort(periods_counted), customer))::INTEGER AS member,
    months / list_sum(getvariable('period_months')) AS weight,
    months,
    plan::SMALLINT AS plan,
    segment::SMALLINT AS segment,
    list_sort(list_filter(
        list_distinct(list_concat(
            closed_places,
            getvariable('closed_to_all')::INTEGER[],
            if(plan IS NULL, [], getvariable('closed_to_others')::INTEGER[])
        )),
        lambda place: place IS DISTINCT FROM plan
    )) AS closed_plans,
    customer_id,
    customer,
    is_listed,
    drove_outside,
    periods_counted
FROM timed
ORDER BY member;
