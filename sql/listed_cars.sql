-- One row for each row of source.fleet, with its cells understood, or with what is wrong with it.
-- Each macro has a step of its own: one inside another is planned for each use of its argument.
CREATE TABLE listed_cars AS
WITH tidied AS (
    SELECT
        row_number,
        tidy(vehicle_text) AS vehicle_text,
        tidy(station_text) AS station_text,
        tidy(vehicle_class_text) AS vehicle_class_text,
        tidy(from_text) AS from_text,
        tidy(until_text) AS until_text
    FROM fleet_cells
),

understood AS (
    SELECT
        *,
        id_from_text(vehicle_text) AS vehicle,
        id_from_text(station_text) AS station,
        id_from_text(vehicle_class_text) AS vehicle_class,
        stamp_from_text(from_text).wall::DATE AS first_day,
        stamp_from_text(until_text).wall::DATE AS last_day
    FROM tidied
)

SELECT
    row_number,
    upper(number_id(vehicle)) AS car,
    station,
    vehicle_class,
    first_day,
    last_day,
    CASE
        WHEN vehicle IS NULL THEN 'has no id'
        WHEN station IS NULL THEN 'has no station'
        WHEN from_text IS NOT NULL AND first_day IS NULL THEN 'has a ''from'' that is not a date'
        WHEN until_text IS NOT NULL AND last_day IS NULL THEN 'has an ''until'' that is not a date'
        WHEN last_day < first_day THEN 'has an ''until'' before its ''from'''
    END AS fault
FROM understood
ORDER BY row_number;
