-- One row for each zone in which a trip starts, and for each other zone of the area.
CREATE VIEW zone_pickups WITH (DEFER_BINDING) AS
WITH counted AS (
    SELECT origin AS zone, count(*) AS pickups
    FROM clean_trips
    GROUP BY origin
)

SELECT zone, coalesce(pickups, 0) AS pickups
FROM counted
FULL JOIN area_zones USING (zone)
ORDER BY pickups DESC, zone;
