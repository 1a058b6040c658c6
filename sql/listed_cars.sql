-- One row for each row of source.fleet, with its cells understood, or with what is wrong with it.
CREATE TABLE listed_cars AS
SELECT
    row_number,
    upper(number_id(id_from_text(tidy(vehicle_text)))) AS car,
    id_from_text(tidy(station_text)) AS station,
    id_from_text(tidy(vehicle_class_text)) AS vehicle_class,
    stamp_from_text(tidy(from_text)).wall::DATE AS first_day,
    stamp_from_text(tidy(until_text)).wall::DATE AS last_day,
    CASE
        WHEN car IS NULL THEN 'has no id'
        WHEN station IS NULL THEN 'has no station'
        WHEN tidy(from_text) IS NOT NULL AND first_day IS NULL THEN 'has a ''from'' that is not a date'
        WHEN tidy(until_text) IS NOT NULL AND last_day IS NULL THEN 'has an ''until'' that is not a date'
        WHEN last_day < first_day THEN 'has an ''until'' before its ''from'''
    END AS fault
FROM fleet_cells
ORDER BY row_number;
