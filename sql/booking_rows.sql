-- One row for each row of the table. Of the rows with one booking id and one start, the fullest
-- stands for the trip. It takes the longest distance and, unless each row repeats the total, the
-- sum of the amounts: such rows are usually the parts of a bill.
CREATE VIEW booking_rows WITH (DEFER_BINDING) AS
WITH keyed AS (
    SELECT
        *,
        if(booking IS NULL OR excluded_by IS NOT NULL OR broken IS NOT NULL, coalesce(row_number, 0), -1) AS on_its_own,
        coalesce(started.wall, min(started.wall) OVER (PARTITION BY booking)) AS booking_start
    FROM typed_rows
)

SELECT
    * EXCLUDE (on_its_own, booking_start) REPLACE (
        max(km) OVER one_booking AS km,
        coalesce(origin, min(origin) OVER one_booking) AS origin,
        coalesce(customer, min(customer) OVER one_booking) AS customer,
        coalesce(plan, min(plan) OVER one_booking) AS plan,
        coalesce(vehicle_class, min(vehicle_class) OVER one_booking) AS vehicle_class,
        coalesce(vehicle, min(vehicle) OVER one_booking) AS vehicle,
        if(
            getvariable('amounts_are_totals'),
            max(amount) OVER one_booking,
            round(sum(amount) OVER one_booking, 4)
        ) AS amount,
        CASE
            WHEN on_its_own >= 0 THEN excluded_by
            WHEN row_number() OVER (
                one_booking ORDER BY started.wall IS NULL, ended.wall DESC, stated_seconds DESC, row_number
            ) > 1 THEN 'same_booking'
        END AS excluded_by
    )
FROM keyed
WINDOW one_booking AS (PARTITION BY booking, booking_start, on_its_own)
ORDER BY row_number;
