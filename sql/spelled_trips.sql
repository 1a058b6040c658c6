-- One row for each row read, with one spelling for each id.
CREATE VIEW spelled_trips WITH (DEFER_BINDING) AS
WITH zones AS (SELECT DISTINCT id, usual FROM respelled_ids WHERE kind = 'zone')

SELECT source_trips.* REPLACE (
    coalesce(starts.usual, origin) AS origin,
    coalesce(ends.usual, destination) AS destination,
    coalesce(customers.usual, customer) AS customer
)
FROM source_trips
LEFT JOIN zones AS starts ON starts.id = origin
LEFT JOIN zones AS ends ON ends.id = destination
LEFT JOIN respelled_ids AS customers ON customers.kind = 'customer' AND customers.id = customer;
