-- One row for each row of the trips, with what its table takes from the bills. A trip that is
-- left without a distance is unreadable, as it would be in a file with distances.
CREATE VIEW joined_trips WITH (DEFER_BINDING) AS
SELECT
    t.position,
    taking.table_index,
    t.number,
    t.excluded_by IS NULL AND taking.needs_km AND b.km IS NULL AS lacks_km,
    if(lacks_km, 'unreadable', t.excluded_by) AS excluded_by,
    t.started_at,
    t.ended_at,
    t.exact_seconds,
    t.origin,
    t.destination,
    if(list_contains(taking.roles, 'distance'), b.km, t.distance_km) AS distance_km,
    if(list_contains(taking.roles, 'customer'), b.customer, t.customer) AS customer,
    t.booking,
    if(list_contains(taking.roles, 'plan'), b.plan, t.plan) AS plan,
    if(list_contains(taking.roles, 'amount'), b.amount, t.amount) AS amount,
    if(list_contains(taking.roles, 'vehicle_class'), b.vehicle_class, t.vehicle_class) AS vehicle_class,
    t.booked_before_min,
    t.booked_after_min,
    t.vehicle,
    t.created_before_min
FROM trip_rows AS t
INNER JOIN taking USING (number)
LEFT JOIN trip_bills AS b ON b.id = t.id AND b.fate = 'joined';
