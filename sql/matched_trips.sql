-- More rows of matched_trips: two alike trips that are each other's best match. Run until it adds
-- none, which pairs the trips of every two tables one to one.
INSERT INTO matched_trips
SELECT alike_trips.*
FROM alike_trips
ANTI JOIN matched_trips USING (first_row, second_table)
ANTI JOIN matched_trips AS others USING (second_row, first_table)
QUALIFY
    row_number() OVER (PARTITION BY first_row, second_table ORDER BY unlikeness) = 1
    AND row_number() OVER (PARTITION BY second_row, first_table ORDER BY unlikeness) = 1;
