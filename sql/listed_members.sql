-- One row for each row of source.members, with its cells understood. A date may be only a month.
CREATE TABLE listed_members AS
WITH tidied AS (
    SELECT
        row_number,
        id_from_text(tidy(id)) AS id,
        id_from_text(tidy(plan)) AS plan,
        regexp_replace(tidy(joined), '^(\d{4}-\d\d)$', '\1-01') AS joined_text,
        regexp_replace(tidy("left"), '^(\d{4}-\d\d)$', '\1-01') AS left_text,
        tidy(closed_plans) AS closed_plans
    FROM member_cells
)

SELECT
    *,
    stamp_from_text(joined_text).wall::DATE AS joined_on,
    stamp_from_text(left_text).wall::DATE AS left_on
FROM tidied
WHERE coalesce(id, plan, joined_text, left_text) IS NOT NULL;
