-- The time of text in the plain ISO form. Timetables count on past midnight: 24:41 is 0:41 on the
-- next day. Only a cell that is no ordinary time takes the slow way.
CREATE MACRO iso_stamp(cell) AS
coalesce(
    try_cast(cell AS TIMESTAMP),
    CASE
        WHEN regexp_full_match(cell[11:], '[ T](2[4-9]|3\d|4[0-7]):[0-5]\d:[0-5]\d')
            THEN try_cast(cell[:10] AS TIMESTAMP) + try_cast(cell[12:] AS INTERVAL)
    END
);
