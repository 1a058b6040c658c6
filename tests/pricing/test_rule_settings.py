"""What a rule may refer to, and what is left when it is lifted."""

import pytest

from fareplan.errors import InputError
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.rules import Limit, Rules, check_references, each_rule, liftings

TODAY = (Plan(name="Go", minute_fee=1), Plan(name="Plus", minute_fee=0.5))


def limit(plan):
    return Limit(plan=plan, attribute="km_fee", at_most=1)


@pytest.mark.parametrize(
    ("plan", "places"),
    [(None, [0, 1, 2]), ("Go", [0]), ("Plus", [1]), (2, [1]), ("Plan 3", [2]), ("Plan 0", [])],
)
def test_the_places_that_a_limit_holds_for(plan, places):
    assert [place for place in range(3) if limit(plan).holds_for(place, TODAY)] == places


@pytest.mark.parametrize(
    ("rules", "fewest_plans"),
    [(Rules(limits=[limit(3)]), 3), (Rules(keep=["Go", "Plus", "Go"]), 2)],
)
def test_a_rule_needs_room_in_the_table(rules, fewest_plans):
    check_references(rules, TODAY, fewest_plans)
    with pytest.raises(InputError, match="the table"):
        check_references(rules, TODAY, fewest_plans - 1)


@pytest.mark.parametrize(
    ("rules", "today", "words"),
    [
        (Rules(), TODAY[:1] * 2, "the same name"),
        (Rules(keep=["Pro"]), TODAY, "'Pro', which is not a current plan"),
        (Rules(limits=[limit("Pro")]), TODAY, "'Pro', which is not a current plan"),
        (Rules(max_price_change_percent=0), (), "needs 'current_plans'"),
    ],
)
def test_a_rule_about_no_plan_is_refused(rules, today, words):
    with pytest.raises(InputError, match=words):
        check_references(rules, today, 2)


def test_each_rule_is_lifted_alone():
    fields = {"keep": ("Go", "Plus"), "limits": (limit(1), limit(None))}
    fields |= {"min_members_share": 0.98, "max_bill_rise_percent": 0}
    assert {rule.label: rule.rest for rule in each_rule(Rules(**fields))} == {
        label: Rules(**fields | lifted)
        for label, lifted in {
            "Keep plan 'Go'": {"keep": ["Plus"]},
            "Keep plan 'Plus'": {"keep": ["Go"]},
            "Plan 1, per km: at most 1": {"limits": [limit(None)]},
            "Every plan, per km: at most 1": {"limits": [limit(1)]},
            "Members stay at 98% of today's or more": {"min_members_share": None},
            "95% of members pay at most 0% more": {"max_bill_rise_percent": None},
        }.items()
    }


def test_rules_are_lifted_together_only_if_several_may_be():
    one, other = Rules(keep=["Go"]), Rules(max_price_change_percent=30)
    both = Rules(keep=["Go"], max_price_change_percent=30)
    assert [rule.rest for rule in liftings(both)] == [Rules(), other, one]
    assert [rule.rest for rule in liftings(both, never_lifted=other)] == [other]
