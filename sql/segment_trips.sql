-- One row for each segment, trip type and band of distance, over the whole window. Bands end on
-- round numbers, so free km on such a number are taken off each trip exactly.
CREATE TABLE segment_trips AS
WITH trips AS (
    SELECT segment, trip_type, duration_min, greatest(distance_km, 0) AS km
    FROM clean_trips
    POSITIONAL JOIN trip_types
    POSITIONAL JOIN trip_customers
    INNER JOIN customer_segments USING (customer_id)
)

SELECT
    segment,
    trip_type,
    CASE
        WHEN km < 10 THEN floor(km * 2) / 2
        WHEN km < 30 THEN floor(km)
        WHEN km < 300 THEN floor(km / 5) * 5
        ELSE 300
    END AS band_km,
    count(*) AS trips,
    sum(km::DECIMAL(18, 3))::DOUBLE AS km,
    sum(duration_min::DECIMAL(18, 6))::DOUBLE AS minutes
FROM trips
GROUP BY segment, trip_type, band_km
ORDER BY segment, trip_type, band_km;
