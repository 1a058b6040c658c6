-- One row for each segment: the months of membership of its customers, over the whole window.
CREATE VIEW segment_members WITH (DEFER_BINDING) AS
SELECT segment, sum(active_months::DECIMAL(24, 12))::DOUBLE AS member_months
FROM customer_segments
GROUP BY segment
ORDER BY segment;
