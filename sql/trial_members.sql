-- One row for each id in a trial's file, with the customer of the log that it stands for, if any.
-- A spreadsheet may have turned 0041 into 41 in either file.
CREATE TABLE trial_members AS
WITH by_number AS (
    SELECT number_id(customer) AS number, any_value(customer) AS customer
    FROM known_customers
    GROUP BY number
    HAVING count(*) = 1
),

matches AS (
    SELECT entry, id, coalesce(known_customers.customer, by_number.customer) AS matched
    FROM trial_ids
    LEFT JOIN known_customers ON known_customers.customer = id
    LEFT JOIN by_number ON number = number_id(id)
)

SELECT entry, min(id) AS id, matched
FROM matches
GROUP BY entry, matched, coalesce(matched, matches.id);
