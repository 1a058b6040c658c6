-- One row for each row of source.members that began before the window ended, under the id that
-- the trips use. A spreadsheet may have turned 0041 into 41 in either file.
CREATE TABLE matched_members AS
WITH by_number AS (
    SELECT number_id(customer) AS number, any_value(customer) AS customer
    FROM travellers
    GROUP BY number
    HAVING count(*) = 1
)

SELECT
    coalesce(travellers.customer, by_number.customer, id) AS customer,
    coalesce(joined_on, '-infinity') AS joined_on,
    coalesce(left_on, 'infinity') AS left_on,
    name,
    getvariable('places')[name] AS place,
    coalesce(closed_places, []) AS closed_places
FROM listed_members
LEFT JOIN travellers ON travellers.customer = id
LEFT JOIN by_number ON number = number_id(id)
LEFT JOIN plan_places USING (plan)
LEFT JOIN closed_places USING (closed_plans)
WHERE coalesce(joined_on, '-infinity') <= (SELECT max(last_day) FROM periods);
