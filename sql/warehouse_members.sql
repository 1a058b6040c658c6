-- One row for each member, with the monthly bill for their logged trips on their own plan. The
-- three files hold the same members in the same order.
CREATE TABLE warehouse.members AS
SELECT
    coalesce(customer, 'synthetic-' || customer_id) AS customer,
    getvariable('plan_names')[plan] AS plan,
    segment,
    months,
    round(today, 2) AS bill_today,
    round(new, 2) AS bill_new
FROM members
POSITIONAL JOIN member_ids
POSITIONAL JOIN member_bills;
