"""The model with stations: its properties, and its slopes against differences."""

from dataclasses import replace
from itertools import product

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, evaluate
from fareplan.calibrated.advice.bridge import bridge
from fareplan.calibrated.model.beliefs import GainUnder, LeastGain
from fareplan.calibrated.model.measures import BILL_RISE, GOALS, PROFIT, TRIPS, Availability
from fareplan.calibrated.model.scarcity import all_taken, pressure_for
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.solving.clock import Clock
from support.fleets import HELD, on_car, planned, since, town, town_market
from support.tiny_market import edited

QUICK = settings(max_examples=20, derandomize=True, deadline=None, database=None)
FACTORS = st.lists(st.floats(0.6, 1.5), min_size=2, max_size=2)
CHANGES = st.tuples(st.integers(0, 2), st.integers(-1, 2), st.integers(-2, 2))


@pytest.fixture(scope="module")
def market():
    return town_market()


def table(instance, factors=(0.85, 1.1)):
    return [plan.scaled(x) for plan, x in zip(instance.current_plans, factors, strict=True)]


def slow(instance):
    estimate = instance.terms.estimate.model_copy(update={"reconsider_share": 0.05})
    return instance.with_terms(estimate=estimate)


def test_pressure_is_the_inverse_of_the_chance_that_all_are_taken():
    cars, chance = np.array(list(product([1, 2, 40], [0.001, 0.3, 0.96]))).T
    assert all_taken(cars, pressure_for(cars, chance)) == pytest.approx(chance)
    assert all_taken(np.ones(1), np.full(1, 0.5)) == pytest.approx(1 - np.exp(-0.5))


@pytest.mark.parametrize("pace", [slow, lambda instance: instance])
def test_todays_table_and_fleet_gain_nothing(market, pace):
    found = evaluate(pace(market).with_cars([0, 0, 0]), table(market, (1, 1))).market
    assert list(found.gain.model_dump().values()) == pytest.approx([0] * 10, abs=1e-6)
    assert found.fleet.new_trips_lost == pytest.approx(found.fleet.trips_lost)
    for month in found.budget:
        assert (month.lowest, month.highest) == pytest.approx([month.today_profit] * 2)


@QUICK
@given(factors=FACTORS, changes=CHANGES, pool=st.integers(0, 2))
def test_more_cars_never_lose_a_trip(market, factors, changes, pool):
    fewer, more = (
        market.with_cars(np.add(changes, cars * (np.arange(3) == pool))).react(
            table(market, factors)
        )
        for cars in (0, 1)
    )
    assert TRIPS.value(more) > TRIPS.value(fewer)
    assert more.availability(3)[pool] > fewer.availability(3)[pool]


@QUICK
@given(factors=FACTORS, changes=CHANGES, rise=st.floats(1.01, 1.3))
def test_dearer_prices_never_raise_the_load(market, factors, changes, rise):
    cheap, dear = (
        market.with_cars(changes).react(table(market, np.multiply(factors, x))) for x in (1, rise)
    )
    assert (dear.load <= cheap.load + 1e-9).all()
    assert dear.load.sum() < cheap.load.sum()


def test_the_load_settles_where_members_react_strongly(market):
    keen = market.with_elasticities(-4, -6).with_cars([0, -1, -2])
    reaction = keen.react(table(keen, (0.5, 0.5)))
    scarcity = keen.population.scarcity
    assert reaction.load == pytest.approx(
        scarcity.pooled.cover.by_hour(reaction.requests), abs=1e-4
    )


def test_other_names_and_another_order_change_no_figure(market, tmp_path):
    log = town()[::-1].with_columns(
        pl.col("vehicle_id").str.reverse(), pl.col("station").replace({"Mill": "Zoo"})
    )
    one, other = (
        evaluate(instance.with_cars(changes), table(market)).market
        for instance, changes in (
            (market, [1, 0, -1]),
            (planned(tmp_path, log, *HELD).instance, [0, -1, 1]),
        )
    )
    assert other.gain.model_dump() == pytest.approx(one.gain.model_dump())
    mill, zoo = one.fleet.stations[0], other.fleet.stations[2]
    assert zoo.model_dump() | {"name": "Mill"} == pytest.approx(mill.model_dump())


MEASURES = {
    **{name: lambda _, goal=goal: goal for name, goal in GOALS.items()},
    "bill rise": lambda _: BILL_RISE,
    "availability": lambda _: Availability(np.array([False, True, True]), 0.8),
    "one belief": lambda instance: GainUnder(instance.over_the_range, 5),
    "one belief, roughly": lambda instance: GainUnder(instance.over_the_range, 2).roughly(),
    "the least gain": lambda instance: LeastGain(instance.over_the_range, instance.population),
}


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("case", ["plain", "slow members, tax, a credit and other cars"])
def test_slopes_against_differences(market, measure, case, monkeypatch):
    monkeypatch.setattr("fareplan.calibrated.model.crowding._SETTLED", 1e-12)
    monkeypatch.setattr("fareplan.calibrated.model.beliefs._NEAR_LOSS", 0.05)  # all have a say
    instance = market.with_rules(max_loss_percent=None)
    if case != "plain":
        go, plus = market.current_plans
        today = edited(go, monthly_minimum=6.1), edited(plus, monthly_credit=8.3)
        instance = town_market(today, rules={"max_loss_percent": 100}, tax=Tax(percent=19))
        instance = slow(instance).with_cars([1, 0, -2])
    instance = replace(instance, goal=MEASURES[measure](instance))
    space = Space(instance.terms, {})
    objective, random = Objective(instance, space, Clock()), np.random.default_rng(0)
    prices = random.uniform(space.low, space.high)
    gradient = objective.goal_gradient(prices)
    for nudge in 1e-5 * (space.high - space.low) * random.normal(size=(2, len(prices))):
        up, down = (objective.values(prices + sign * nudge, smooth=True)[0] for sign in (1, -1))
        assert gradient @ nudge == pytest.approx((up - down) / 2, rel=1e-4)


def test_one_more_and_one_fewer_are_near_trying_each():
    instance = town_market(goal="trips")
    today = instance.today_reaction
    stations = evaluate(instance, instance.current_plans).market.fleet.stations
    assert stations[0].one_fewer is None
    for p, (name, step) in product(range(3), {"one_more": 1, "one_fewer": -1}.items()):
        if (said := getattr(stations[p], name)) is not None:
            tried = instance.with_cars(step * (np.arange(3) == p)).with_todays_prices
            assert said == pytest.approx(PROFIT.value(tried) - today.profit, abs=25)
            in_trips = getattr(stations[p], f"{name}_for_the_goal")
            assert in_trips == pytest.approx(instance.gain(tried), rel=0.1, abs=0.2)


def test_the_parts_of_the_profit_add_up():
    costs = {"fixed_per_month": 900, "subsidy_per_month": 200}
    instance = town_market(costs=costs, tax=Tax(percent=19)).with_cars([1, 1, -1])
    found, today = evaluate(instance, table(instance)), instance.today_reaction
    parts = found.profit_by_source
    assert (parts.total, parts.vehicles) == pytest.approx((found.profit, -7 * 250))
    assert (parts.fixed_costs, parts.subsidy) == pytest.approx((-900, 200))
    steps = dict(bridge(today, instance.react(table(instance))))
    assert (sum(steps.values()), steps["cars"]) == pytest.approx((found.market.gain.amount, -250))
    fees = today.members.sum(axis=1) @ today.table.fees / 1.19
    margins = sum(each.margin for each in found.market.fleet.stations)
    assert margins + fees - today.members.sum() - 700 == pytest.approx(today.profit)


def test_classes_have_their_own_costs_and_a_closed_station_stays_closed(tmp_path):
    kind = pl.when(on_car("PARK-2")).then(pl.lit("Van")).otherwise(pl.lit("City"))
    log = town().with_columns(vehicle_class=kind).filter(~(since(2) & on_car("MILL-1")))
    by_class = "costs.vehicle_per_month={ city = 200, Van = 900 }"
    found = planned(tmp_path, log, *HELD, by_class, "fleet.max_changes=9").solution
    mill, _, van, quay = found.market.fleet.stations
    assert (mill.cars, mill.new_cars, mill.one_more, mill.one_fewer) == (0, 0, None, None)
    assert (van.label, van.new_cars, quay.new_cars, van.one_more < -600) == (
        "Park (Van)",
        1,
        1,
        True,
    )
    city = 31 / 90 + found.market.fleet.new_cars - 1
    assert found.profit_by_source.vehicles == pytest.approx(-200 * city - 900, abs=5)
    with pytest.raises(InputError, match="has no cost for the class 'Van'"):
        planned(tmp_path, log, *HELD, "costs.vehicle_per_month={ City = 200 }")


@pytest.mark.parametrize(
    ("setting", "cars"), [("fleet.cars=14", 14), ("costs.vehicles_per_customer=0.1", None)]
)
def test_a_fleet_without_stations_turns_nobody_away(tmp_path, setting, cars):
    instance = planned(tmp_path, town(), *HELD, setting).instance
    found = evaluate(instance, table(instance, (1.3, 1.3)))
    fleet, members = found.market.fleet, found.market.menu.members
    assert (fleet and (fleet.cars, fleet.trips_lost, fleet.stations)) == (cars and (14, None, ()))
    assert found.profit_by_source.vehicles == pytest.approx(-250 * (cars or 0.1 * members))
    assert found.profit < found.bound
