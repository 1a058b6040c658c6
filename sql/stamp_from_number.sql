-- {wall, offset_minutes} from a number. Its size tells which kind it is: for the years 1990 to
-- 2100 the ranges do not overlap.
CREATE MACRO stamp_from_number(n) AS {
    'wall':
        CASE
            WHEN n BETWEEN 32874 AND 73051  -- a spreadsheet's days
                THEN TIMESTAMP '1899-12-30' + to_seconds(round(n * 86400))
            WHEN n BETWEEN 1.99e13 AND 2.11e13 THEN try_strptime(n::BIGINT::VARCHAR, '%Y%m%d%H%M%S')
            WHEN n BETWEEN 6.3e8 AND 4.2e9 THEN make_timestamp((n * 1e6)::BIGINT)
            WHEN n BETWEEN 6.3e11 AND 4.2e12 THEN make_timestamp((n * 1e3)::BIGINT)
            WHEN n BETWEEN 6.3e14 AND 4.2e15 THEN make_timestamp(n::BIGINT)
            WHEN n BETWEEN 6.3e17 AND 4.2e18 THEN make_timestamp((n / 1e3)::BIGINT)
        END,
    'offset_minutes': CASE WHEN n >= 6.3e8 AND n NOT BETWEEN 1.99e13 AND 2.11e13 THEN 0 END
};
