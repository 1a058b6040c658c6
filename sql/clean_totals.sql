-- One row: the kept trips in all. Decimal sums do not depend on the order of their terms.
CREATE VIEW clean_totals WITH (DEFER_BINDING) AS
SELECT
    count(*) AS trips,
    count(DISTINCT customer) AS distinct_ids,
    sum(distance_km::DECIMAL(18, 3))::DOUBLE / count(*) AS mean_km,
    sum(duration_min::DECIMAL(18, 6))::DOUBLE / count(*) AS mean_minutes
FROM clean_trips;
