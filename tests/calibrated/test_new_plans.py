"""Searching a table with other plans or parts than today's."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, Plan, evaluate, read_instance, read_menu, solve
from fareplan.calibrated.advice.levers import levers
from fareplan.calibrated.rules.start import opened_by_the_limits, starting_from
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.new_parts import USUAL_TIMES, with_clock_rate, without_needless_rates
from fareplan.pricing.solving.rules import Limit
from support.markets import TODAY, market, plans
from support.problems import STORED_RUN
from support.tiny_market import edited

TARIFFS = STORED_RUN.parents[1] / "version-1-tariffs" / "run"
GO, PLUS = Plan(name="Go", minute_fee=0.3), Plan(name="Plus", registration_fee=9, minute_fee=0.2)
MAX = Plan(name="Max", like="Plus", registration_fee=25, minute_fee=0.12)


@pytest.fixture(scope="module")
def tariffs():
    """With a night rate and vehicle classes. No price may move, unless a limit opens it."""
    free = {"max_changes": None, "keep_price_order": False, "price_endings": {}}
    return read_instance(TARIFFS).with_rules(max_price_change_percent=0, **free)


def opened(instance, **limit):
    return opened_by_the_limits(instance.with_rules(limits=(Limit(**limit),)))


def test_the_search_of_a_new_plan_comes_close_to_trying_every_table():
    """With so few members, each who takes the variant makes a step in the profit."""
    steps = {"registration_fee": 5, "minute_fee": 0.02}
    rules = {"keep": ["Go", "Plus"], "max_price_change_percent": 40, "price_step": steps}
    every = product(range(15, 36, 5), np.arange(0.08, 0.17, 0.02))
    tables = [(GO, PLUS, edited(MAX, registration_fee=a, minute_fee=b)) for a, b in every]
    best, gains = [], []
    for seed in range(4):
        instance = market(seed, today=(GO, PLUS), count=60, flat=True, rules=rules)
        found = solve(starting_from(instance, (GO, PLUS, MAX)))
        best.append(max(instance.gain(instance.react(table)) for table in tables))
        gains.append(found.market.gain.amount)
        assert [(p.name, p.like) for p in found.plans][1:] == [("Plus", None), ("Max", "Plus")]
    assert 0.95 * sum(best) <= sum(gains) <= sum(best) + 1e-6


@pytest.mark.parametrize(
    "table", [(*TODAY, MAX), TODAY[:2], (edited(TODAY[0], name="Run"), *TODAY[1:])]
)
def test_a_plan_that_is_new_dropped_or_renamed_is_not_outside_the_rules(table):
    assert evaluate(market(count=40), table).departures == ()


def test_a_start_does_not_move_what_the_rules_measure_from():
    instance = market(today=(GO, PLUS), count=60, flat=True, rules={"max_price_change_percent": 10})
    start = (
        edited(GO, minute_fee=0.6),
        edited(PLUS, name="Club", like="Plus", registration_fee=90),
    )
    go, club = solve(starting_from(instance, start)).plans
    assert (0.27 <= go.minute_fee[0] <= 0.33, 8.1 <= club.registration_fee <= 9.9) == (True, True)
    assert club.name == "Club"


def test_a_start_cannot_drop_a_plan_that_is_kept():
    with pytest.raises(InputError, match="keeps Tour, which the table to start from"):
        starting_from(market(count=40, rules={"keep": ["Tour"]}), TODAY[:2])


def test_a_limit_opens_a_weekend_rate_and_evaluate_agrees(tariffs):
    limit = {"plan": "Active", "attribute": "weekend.hour_fee", "at_least": 3, "at_most": 4}
    found = solve(instance := opened(tariffs, **limit))
    assert 3 <= found.plans[1].prices["weekend.hour_fee"] <= 4
    assert [p.prices for p in found.plans[::2]] == [p.prices for p in tariffs.current_plans[::2]]
    assert 5.1 <= found.plans[1].prices["Van.weekend.hour_fee"] <= 6.9  # 4.80 is to 2.80
    assert evaluate(instance, found.plans).departures == ()
    assert "'rules.limits'" in " ".join(evaluate(tariffs, found.plans).departures)


def test_the_classes_follow_a_new_rate_that_is_fixed(tariffs):
    found = solve(opened(tariffs, plan="Active", attribute="weekend.hour_fee", equals=3.3))
    rates = [x for name, x in found.plans[1].prices.items() if name.endswith("weekend.hour_fee")]
    assert rates == pytest.approx([3.3, 3.5 * 3.3 / 2.8, 4.8 * 3.3 / 2.8], abs=0.1)


def test_a_limit_opens_a_longer_cap(tariffs):
    found = solve(opened(tariffs, plan="Start", attribute="cap_72h", equals=100))
    assert [plan.prices.get("cap_72h") for plan in found.plans] == [100, None, None]


def test_an_opened_rate_that_equals_the_plans_own_is_not_published(tariffs):
    found = solve(opened(tariffs, plan="Active", attribute="weekend.hour_fee", equals=2.8))
    assert [p.prices for p in found.plans] == [p.prices for p in tariffs.current_plans]


@settings(derandomize=True, deadline=None, max_examples=25)
@given(plans(), st.sampled_from(list(USUAL_TIMES.items())))
def test_a_new_clock_rate_changes_no_fare_until_it_is_given_a_price(plan, time):
    trips = replace(
        Trips.of([30, 700, 4000], [5, 50, 500], [0, 1, 3]), start=np.array([0, 7000, 9000.0])
    )
    with_it = with_clock_rate(plan, *time)
    assert Fares(with_it, trips).total == pytest.approx(Fares(plan, trips).total)
    assert without_needless_rates(with_it, plan) == plan


def test_the_levers_try_the_clock_rates_that_a_plan_lacks(tariffs):
    table = list(read_menu(TARIFFS))
    tried = [lever for lever in levers(tariffs, table) if "hour_fee" in lever.price]
    assert [(lever.plan, lever.price) for lever in tried] == [
        (p, "weekend.hour_fee")
        for p in (2, 3)  # the first has an offer for the weekend
    ]
    lever, before = tried[0], tariffs.react(table).profit
    plan = with_clock_rate(table[1], "weekend", "Sat-Sun")
    rates = {
        n: round(x * lever.to / lever.now, 3) for n, x in plan.prices.items() if "weekend" in n
    }
    table[1] = plan.with_prices(plan.prices | rates)
    assert lever.gain == pytest.approx(tariffs.react(table).profit - before)
