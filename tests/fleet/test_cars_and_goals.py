"""The search for prices and cars, against trying them all, and under the rules on the fleet."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

from fareplan.api import InputError, solve
from fareplan.calibrated.model.measures import GOALS
from fareplan.calibrated.search.car_moves import _steps
from fareplan.settings.fleet import FleetRules
from support.fleets import town_market
from support.tiny_market import edited

FEW_TABLES = {
    "keep": ["Go"],
    "max_price_change_percent": 20,
    "price_step": {"registration_fee": 2, "hour_fee": 0.3},
    "limits": [{"plan": "Plus", "attribute": "km_fee", "equals": 0.25}],
}
HELD = {"max_price_change_percent": 0, "max_loss_percent": 100}


@cache
def every_choice():
    """With at most two cars added and removed."""
    market = town_market()
    go, plus = market.current_plans
    fleets = [c for c in product(range(3), range(-1, 3), range(-2, 3)) if np.abs(c).sum() <= 2]
    tables = [
        market.price([go, edited(plus, registration_fee=fee, hour_fee=rate)])
        for fee, rate in product((8, 10, 12), (2.4, 2.7, 3, 3.3, 3.6))
    ]
    return [
        instance.reaction_to(replace(table, cars=instance.moved_cars))
        for instance, table in product(map(market.with_cars, fleets), tables)
    ]


@pytest.mark.parametrize(
    ("goal", "rules", "most"),
    [
        *((goal, {}, 2) for goal in GOALS),
        ("profit", {}, 0),
        ("trips", {}, 0),
        ("trips", {"max_loss_percent": 0}, 2),
    ],
    ids=str,
)
def test_each_goal_equals_trying_every_table_and_fleet(goal, rules, most):
    instance = town_market(goal=goal, rules=FEW_TABLES | rules, fleet={"max_changes": most})
    beliefs, today = town_market().over_the_range, instance.today_reaction.profit
    best = next(
        each
        for each in sorted(every_choice(), key=GOALS[goal].value, reverse=True)
        if (most or not each.table.cars)
        and (goal in ("profit", "revenue") or each.profit >= today - 1e-6)
        and (instance.rules.max_loss_percent is None or min(beliefs.gains(each.table)) > -1e-6)
    )
    found = solve(instance)
    assert getattr(found.market.menu, goal) == pytest.approx(GOALS[goal].value(best), rel=1e-4)
    assert (found.bound, found.gap) == (None, None)


@pytest.mark.parametrize(
    ("fleet", "changes"),
    [
        ({}, [0, 0, 0]),
        ({"max_changes": 1}, [0, 0, -1]),
        ({"max_changes": 9}, [1, 0, -2]),
        ({"max_changes": 9, "max_cars": 3}, [0, -1, -2]),
        ({"max_changes": 9, "min_cars": 6, "max_cars": 6}, [1, 1, -2]),
        ({"max_changes": 9, "min_availability": 0.9}, [1, 0, -1]),
    ],
    ids=str,
)
def test_the_rules_on_the_fleet(fleet, changes):
    assert solve(town_market(rules=HELD, fleet=fleet)).market.car_changes == changes


def test_a_floor_on_availability_holds_where_it_holds_today():
    free = town_market(goal="trips", rules={"min_profit": -1e6})
    floor = free.today_reaction.availability(3)[1] - 0.005
    bound = free.with_terms(fleet_rules=FleetRules(min_availability=floor))
    (mill, park, _), unbound = (free.react(solve(x).plans).availability(3) for x in (bound, free))
    assert mill < unbound[1] < floor - 1e-6 <= park


def test_a_limit_far_from_todays_fleet_is_reached():
    found = solve(town_market(rules=HELD, fleet={"max_changes": 20, "min_cars": 26}))
    assert found.market.fleet.new_cars == 26
    steps = np.array(list(_steps(np.array([100, 0, 2]), 80, FleetRules(max_cars=70))))
    assert steps.min(axis=0).sum() <= -32


@pytest.mark.parametrize(
    ("fleet", "words"),
    [
        ({"max_changes": 9, "max_cars": 2}, "no station closes, so there are at least 3 cars"),
        ({"max_changes": 1, "max_cars": 4}, "Raise 'fleet.max_changes' to 2 or more"),
        (
            {"min_cars": 9},
            "6 cars today, and 'fleet.min_cars' is 9. Raise 'fleet.max_changes' to 3",
        ),
    ],
)
def test_limits_that_cannot_hold(fleet, words):
    with pytest.raises(InputError, match=words):
        solve(town_market(fleet=fleet))


def test_a_floor_that_only_other_cars_can_reach():
    today = town_market().today_reaction.profit
    rules = HELD | {"min_profit": today + 400}
    found = solve(town_market(goal="trips", rules=rules, fleet={"max_changes": 3}))
    assert (found.profit >= today + 400, found.market.car_changes[2]) == (True, -2)
