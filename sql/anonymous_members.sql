-- One row for each member, without their id, and with the numbers of the trials that they were in.
CREATE VIEW anonymous_members WITH (DEFER_BINDING) AS
WITH in_trials AS (
    SELECT matched AS customer, list(entry ORDER BY entry) AS trials
    FROM trial_members
    GROUP BY matched
)

SELECT member, weight, months, plan, segment, closed_plans, is_listed, coalesce(trials, []) AS trials
FROM members
LEFT JOIN in_trials USING (customer)
ORDER BY member;
