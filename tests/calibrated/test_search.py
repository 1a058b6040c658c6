"""The search against trying every table, and under every rule."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from fareplan.api import InputError, Plan, SolverOptions, evaluate, solve
from fareplan.calibrated.answer.solve import solve as solve_around
from fareplan.calibrated.model.measures import TripsMade
from fareplan.calibrated.search import search
from support.markets import TODAY, market

TINY = (
    Plan(name="A", km_fee=0.3, minute_fee=0.1),
    Plan(name="B", registration_fee=10, km_fee=0.2, minute_fee=0.07),
)
TINY_STEPS = {"registration_fee": 2, "km_fee": 0.05}


def own_rises(instance, plans):
    own = instance.members.plan, np.arange(len(instance.members))
    return instance.price(plans).bills[own] / instance.today.bills[own] - 1


def share_above(instance, rises, percent):
    return np.average(rises > percent / 100 + 1e-9, weights=instance.members.weight)


def tiny_market(seed, rules):
    rules = rules | {"price_step": TINY_STEPS}
    return market(seed, TINY, 80, rules, flat=True, membership_elasticity=-1.2)


@cache
def every_table(seed):
    """Each one's profit, its share of today's members, and how each member's own bill rises."""
    instance, found = tiny_market(seed, {}), []
    firsts = itertools.product((0.25, 0.3, 0.35), np.arange(7, 14) / 100)
    seconds = itertools.product((8, 10, 12), (0.15, 0.2, 0.25), np.arange(5, 10) / 100)
    for (km, rate), (fee, other_km, other_rate) in itertools.product(firsts, seconds):
        table = (
            Plan(name="A", km_fee=km, minute_fee=float(rate)),
            Plan(name="B", registration_fee=fee, km_fee=other_km, minute_fee=float(other_rate)),
        )
        reaction = instance.react(table)
        share = reaction.members.sum() / instance.members.weight.sum()
        found.append((reaction.profit, share, own_rises(instance, table)))
    return found


@pytest.mark.slow
@pytest.mark.parametrize(
    "rules", [{}, {"min_members_share": 1.03}, {"max_bill_rise_percent": 3}], ids=str
)
@pytest.mark.parametrize("seed", range(4))
def test_it_equals_trying_every_table(seed, rules):
    instance = tiny_market(seed, rules)
    profits = [
        profit
        for profit, share, rises in every_table(seed)
        if share >= rules.get("min_members_share", 0)
        and share_above(instance, rises, rules.get("max_bill_rise_percent", 100)) <= 0.05
    ]
    found = solve(instance)
    assert max(profits) * (1 - 0.0002) <= found.profit <= max(profits) + 1e-6
    assert (found.status, found.best_menus_proven) == ("heuristic", False)


def test_prices_are_whole_cents_near_todays_and_plans_keep_their_parts():
    found = solve(market())
    assert found.profit > found.market.today.profit
    for old, new in zip(TODAY, found.plans, strict=True):
        assert (new.name, new.free_km, new.tier_km) == (old.name, old.free_km, old.tier_km)
        assert new.prices.keys() == old.prices.keys()
        for name, value in new.prices.items():
            assert value == round(value, 2)
            assert abs(value - old.prices[name]) <= 0.3 * old.prices[name] + 1e-9
    assert len(set(found.plans[0].minute_fee)) > 1
    assert solve(market()).plans == found.plans


def test_a_price_that_no_trip_reaches_stays_even_between_cents():
    idle = (TODAY[0].model_copy(update={"day_cap": 9999.995}), *TODAY[1:])
    assert solve(market(today=idle)).plans[0].day_cap == 9999.995


def test_all_the_rules_at_once():
    rules = {
        "keep": ["Plus"],
        "keep_price_order": True,
        "off_peak_not_dearer": True,
        "no_dominated_plan": True,
        "max_price_change_percent": 20,
        "price_step": {"registration_fee": 0.5, "day_cap": 5, "hour_fee": 0.1},
        "min_members_share": 1.01,
        "max_bill_rise_percent": 4,
        "limits": [
            {"plan": 3, "attribute": "trip_fee", "at_least": 0.2, "at_most": 0.6},
            {"plan": 3, "attribute": "minute_fee", "at_most": 0.13},
            {"plan": 1, "attribute": "free_km", "equals": 2},
        ],
    }
    instance = market(rules=rules)
    go, plus, tour = (found := solve(instance)).plans
    assert (plus, go.free_km, go.day_cap % 5, tour.registration_fee % 0.5) == (TODAY[1], 2, 0, 0)
    assert 0.2 <= tour.trip_fee <= 0.6
    assert tour.km_fee <= plus.km_fee <= go.km_fee <= 0.36
    assert max(tour.hour_fee) <= 7.8
    for rates in (go.minute_fee, tour.hour_fee):
        assert rates[1] <= rates[0]
        assert rates[3] <= rates[2]
    assert found.market.menu.members >= 1.01 * found.market.today.members
    assert share_above(instance, own_rises(instance, found.plans), 4) <= 0.05


def test_equal_prices_stay_equal_in_either_unit():
    hourly = Plan(name="B", registration_fee=10, km_fee=0.3, hour_fee=6, free_km=20)
    rules = {"keep_price_order": True}
    a, b = solve(market(1, (TINY[0], hourly), rules=rules, membership_elasticity=-0.3)).plans
    assert a.km_fee == b.km_fee > 0.3
    assert a.per_minute == pytest.approx(b.per_minute)


def test_a_dominated_plan_is_given_an_advantage():
    worse = Plan(name="B", registration_fee=10, km_fee=0.38, minute_fee=0.14)
    limits = [{"plan": 1, "attribute": "minute_fee", "at_most": 0.09}]
    rules = {"limits": limits, "no_dominated_plan": True}
    instance = market(0, (TINY[0], worse), rules=rules, membership_elasticity=-0.2)
    a, b = solve(instance).plans
    assert b.km_fee < a.km_fee
    assert "B beats A on nothing" in str(evaluate(instance, instance.current_plans).departures)


def test_capacity_is_met_by_prices():
    trips = TripsMade(0).value(market().today_reaction)
    instance = market(capacity=(0.93 * trips, 1e9, 1e9, 1e9))
    driven = TripsMade(0).value(instance.react(solve(instance).plans))
    assert 0.9 * trips < driven <= 0.93 * trips


def test_locked_prices_stay_even_beyond_the_rules():
    found = solve_around(market(), locked={(1, "registration_fee"): 19.99, (0, "km_fee"): 0.3})
    assert (found.plans[1].registration_fee, found.plans[0].km_fee) == (19.99, 0.3)


def test_a_search_on_samples_is_close_and_meets_the_rules_on_everybody(monkeypatch):
    instance = market(count=1500, rules={"min_members_share": 1.05})
    whole = solve(instance)
    monkeypatch.setattr(search, "_FINE_TRIPS", 2000)
    sampled = solve(replace(instance))
    assert sampled.profit == pytest.approx(whole.profit, rel=1e-3)
    assert sampled.market.menu.members >= 1.05 * sampled.market.today.members


def test_out_of_time_it_gives_todays_table():
    assert solve(market(), SolverOptions(time_limit=1e-9)).plans == TODAY


@pytest.mark.parametrize(
    ("rules", "keys"),
    [
        (
            {"limits": [{"attribute": "km_fee", "at_least": 1}]},
            ["rules.limits[0]", "rules.max_price_change_percent"],
        ),
        (
            {"keep": ["Go"], "limits": [{"attribute": "km_fee", "at_most": 0.28}]},
            ["rules.keep", "rules.limits[0]"],
        ),
        ({"keep": ["Plus"], "limits": [{"attribute": "hour_cap", "at_most": 12}]}, ["rules.keep"]),
        ({"price_step": {"registration_fee": 100}}, ["rules.price_step"]),
        ({"limits": [{"plan": 1, "attribute": "tier_km", "equals": 9}]}, ["tier_km_fee"]),
        (
            {
                "keep": ["Plus"],
                "keep_price_order": True,
                "limits": [{"plan": 1, "attribute": "km_fee", "at_most": 0.25}],
            },
            ["rules.keep", "rules.keep_price_order", "rules.limits[0]"],
        ),
    ],
)
def test_rules_that_cannot_all_hold_are_named(rules, keys):
    with pytest.raises(InputError) as refusal:
        solve(market(count=60, rules=rules))
    assert [key for key in keys if f"'{key}'" not in str(refusal.value)] == []


@pytest.mark.parametrize(
    ("rule", "value", "limits"),
    [
        ("min_members_share", 3, []),
        ("max_bill_rise_percent", 0, [{"plan": 2, "attribute": "trip_fee", "equals": 50}]),
    ],
)
def test_a_rule_that_no_table_of_the_search_meets_is_named(rule, value, limits):
    with pytest.raises(InputError, match=f"'rules.{rule}'"):
        solve(tiny_market(0, {rule: value, "limits": limits}))
