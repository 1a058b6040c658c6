"""Both sides of each constraint, for the checker and for the levels that the solvers are given."""

import math

import pytest

from fareplan.errors import CheckFailed
from fareplan.paper import checker
from fareplan.paper.places import places
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Allocation

KM_FEES = (0.39, 0.4, 0.5, 0.6, 0.61)
NO_LIKING = {"beta_constant": 0, "beta_registration": 0, "beta_free_km": 0, "beta_km_fee": 0}


def plan(**changes):
    prices = {"registration_fee": 12, "free_km": 2, "km_fee": 0.5, "minute_fee": 0.2}
    return Plan(**prices | changes)


def problem(**changes):
    """Two like segments. Every utility is 0, so half of each would join a single plan."""
    segment = {"customers": 40, "trips": [100] * 4, "beta_minute_fee": [0] * 4, **NO_LIKING}
    segment |= {"minutes_per_trip": [10, 20, 30, 40], "km_per_trip": [1, 4, 6, 8]}
    levels = {"registration_fee": [0, 12], "free_km": [0, 2, 4], "km_fee": KM_FEES}
    fields = {
        "plans": 1,
        "levels": levels | {"minute_fee": [0.1, 0.2, 0.29, 0.3]},
        "fuel_cost_per_km": 0.1,
        "vehicles_per_customer": 0.02,
        "monthly_cost_per_vehicle": 100,
        "registration_months": 3,
        "capacity": [1000] * 4,
        "segments": [segment] * 2,
    }
    return Instance.model_validate(fields | changes)


def checked(instance, trips=(40, 40), members=(16, 16), profit_off_by=0):
    """A trip of each type brings 20 + 6 - 1.9 in all, and a member 4 - 2."""
    allocation = Allocation(
        plans=[plan()],
        profit=24.1 * sum(trips) + 2 * sum(members) + profit_off_by,
        trips_served=[[[count] * 4 for count in trips]],
        members_by_plan=[members],
    )
    return checker.check(instance, allocation)


def faults(*plans, **changes):
    return list(checker.table_faults(problem(plans=len(plans), **changes), plans))


def test_every_figure_of_an_answer():
    outcome = checked(problem())
    assert outcome.profit_by_source.amounts == pytest.approx(
        {"minute_fees": 1600, "km_fees": 480, "registration_fees": 128}
        | {"fuel": -152, "vehicles": -64}
    )
    assert (outcome.members, outcome.trips, outcome.vehicles) == pytest.approx((32, 320, 0.64))
    assert (*outcome.trips_turned_away_by_type, outcome.trips_turned_away) == (20, 20, 20, 20, 80)
    assert outcome.hours_per_vehicle_day == pytest.approx(8000 / 60 / 30.4375 / 0.64)
    row = outcome.by_segment[1]
    assert (row.status_quo_share, row.trips_turned_away) == (0.5, 40)
    assert row.monthly_bill == pytest.approx(4 + 100 * 26 / 40)


@pytest.mark.parametrize(
    ("changes", "inside", "outside", "words"),
    [
        ({}, {"profit_off_by": 0.0005}, {"profit_off_by": 0.002}, "eq. 1:"),
        ({}, {"trips": (50, 50), "members": (20, 20)}, {"trips": (51, 50)}, "eq. 8"),
        ({"capacity": [99, 99, 99, 80]}, {}, {"trips": (41, 40)}, "eq. 9: low_off_peak"),
        ({}, {"trips": (44, 36), "members": (17, 14)}, {"trips": (45, 35)}, "eq. 10"),
        ({}, {}, {"members": (17, 16)}, "eqs. 15-16"),
        ({}, {"trips": (42, 42)}, {"members": (16, 15)}, "eqs. 15-16"),
        ({}, {"trips": (0, 0), "members": (0, 0)}, {"members": (-1, 16)}, "eqs. 23-24"),
        ({}, {}, {"members": (16, -1)}, "a negative count for plan 1, segment 2"),
    ],
)
def test_an_answer_on_each_side_of_a_constraint(changes, inside, outside, words):
    checked(problem(**changes), **inside)
    with pytest.raises(CheckFailed, match=words):
        checked(problem(**changes), **outside)


@pytest.mark.parametrize(
    ("rules", "allowed"),
    [
        ({"max_price_change_percent": 20}, (0.4, 0.5, 0.6)),
        ({"max_price_change_percent": 0}, (0.5,)),
        ({"limits": [{"attribute": "km_fee", "at_least": 0.4, "at_most": 0.6}]}, (0.4, 0.5, 0.6)),
        ({"limits": [{"attribute": "km_fee", "at_most": 0.4}]}, (0.39, 0.4)),
        ({"limits": [{"attribute": "km_fee", "at_least": 0.6}]}, (0.6, 0.61)),
        ({"limits": [{"attribute": "km_fee", "equals": 0.45}]}, (0.45,)),
        ({"keep": ["Plan 1"]}, (0.5,)),
    ],
)
def test_the_km_fees_that_a_rule_allows(rules, allowed):
    changes = {"rules": rules, "current_plans": [plan()]}
    assert places(problem(**changes))[0].levels["km_fee"] == allowed
    passing = [fee for fee in (*KM_FEES, 0.45) if not faults(plan(km_fee=fee), **changes)]
    assert tuple(passing) == allowed


def test_free_km_and_added_plans_may_be_far_from_todays():
    changes = {"rules": {"max_price_change_percent": 1}, "current_plans": [plan()]}
    first, added = places(problem(plans=2, **changes))
    assert (first.levels["free_km"], added.levels["km_fee"]) == ((0, 2, 4), KM_FEES)
    assert not faults(plan(free_km=4), plan(km_fee=0.61), **changes)


def test_a_limit_on_one_plan_leaves_the_other_alone():
    rules = {"limits": [{"plan": 2, "attribute": "km_fee", "equals": 0.4}]}
    found = places(problem(plans=2, rules=rules))
    assert [place.levels["km_fee"] for place in found] == [KM_FEES, (0.4,)]
    assert not faults(plan(), plan(km_fee=0.4), rules=rules)
    assert faults(plan(km_fee=0.4), plan(), rules=rules) == [
        "rules.limits: km_fee is out of bounds in plan 2"
    ]


@pytest.mark.parametrize(
    ("keep", "names"), [("A", ["A", None]), ("C", [None, "C"]), ("BC", ["C", "B"])]
)
def test_a_kept_plan_stays_in_its_place_or_takes_the_last_free_one(keep, names):
    today = [plan(name=name, km_fee=0.77) for name in "ABC"]
    instance = problem(plans=2, current_plans=today, rules={"keep": list(keep)})
    assert [place.name for place in places(instance)] == names


def test_a_kept_plan_may_be_off_the_grid_and_in_another_plans_place():
    odd, rules = plan(name="Odd", km_fee=0.77), {"keep": ["Odd"], "max_price_change_percent": 1}
    assert not faults(odd, current_plans=[plan(), odd], rules=rules)
    assert not faults(plan(), odd, current_plans=[plan(), odd], rules=rules)


@pytest.mark.parametrize(
    ("fees", "price"),
    [
        ((0.2, 0.2, 0.3, 0.3), None),
        ((0.2, 0.3, 0.2, 0.1), "minute_fee_high_off_peak"),
        ((0.3, 0.2, 0.1, 0.2), "minute_fee_low_off_peak"),
    ],
)
def test_off_peak_is_compared_with_the_peak_of_its_own_area(fees, price):
    instance = problem(rules={"off_peak_not_dearer": True})
    found = checker.located_faults(instance, [plan(minute_fee=fees)])
    assert [fault.price for fault in found] == [price] * bool(price)
    assert not faults(plan(minute_fee=fees))


def test_a_flat_fee_points_at_the_odd_one():
    instance, odd = problem(flat_minute_fee=True), plan(minute_fee=(0.2, 0.2, 0.3, 0.2))
    assert [f.price for f in checker.located_faults(instance, [odd])] == ["minute_fee_low_peak"]
    assert not faults(plan(), flat_minute_fee=True)


@pytest.mark.parametrize(
    ("other", "gap", "too_alike"),
    [
        (plan(minute_fee=(0.3, 0.2, 0.2, 0.2)), 0.1, False),
        (plan(minute_fee=(0.29, 0.2, 0.2, 0.2)), 0.1, True),
        (plan(registration_fee=0), 0.1, False),
        (plan(free_km=0), 0.1, False),
        (plan(km_fee=0.4), 0.1, False),
        (plan(), 0, True),
    ],
)
def test_two_plans_must_differ_by_the_gap(other, gap, too_alike):
    expected = ["eq. 18: plans 1 and 2 are too alike"] * too_alike
    assert faults(plan(), other, min_plan_gap=gap) == expected


def test_free_km_are_an_advantage_that_can_make_up_for_a_fee():
    rules = {"no_dominated_plan": True}
    assert not faults(plan(), plan(free_km=4, km_fee=0.6), rules=rules)
    assert faults(plan(), plan(free_km=4), rules=rules) == [
        "rules.no_dominated_plan: plan 2 is as good as plan 1 on everything"
    ]


@pytest.mark.parametrize("utilities", [(-2, -1), (1, 3)])
def test_shares_in_a_nest(utilities):
    odds = [math.exp(2 * utility) for utility in utilities]
    joining = math.sqrt(sum(odds)) / (1 + math.sqrt(sum(odds)))
    assert checker.shares(utilities, 0.5) == pytest.approx([joining * x / sum(odds) for x in odds])
