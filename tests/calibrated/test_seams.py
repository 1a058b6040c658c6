"""Another goal, other cells, several beliefs and a corrected sample, each against the plain way."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from fareplan.api import Plan, evaluate, solve
from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.model.cells import Cells
from fareplan.calibrated.model.measures import BILL_RISE, MEMBERS, PROFIT, REVENUE, TRIPS
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.solving.clock import Clock
from support.markets import COSTS, TODAY, by_hand, market, metered, scaled
from support.tiny_market import edited

MEASURES = {"profit": PROFIT, "members": MEMBERS, "revenue": REVENUE, "trips": TRIPS}
TABLE = [scaled(TODAY, 1.15)[0], edited(TODAY[1], registration_fee=12, km_fee=0.15), TODAY[2]]


class ByTrip(Cells):
    """Each trip reacts to its own fare. Every member of these markets has a trip."""

    def __init__(self, trips, traveller, members):
        super().__init__(trips, traveller, members)
        self.shape, self.trip_type = (1, len(trips)), trips.trip_type[None]

    @property
    def of_each_trip(self):
        return np.arange(len(self.trips))

    def by_member(self, by_column):
        return np.add.reduceat(by_column, np.searchsorted(self.traveller, range(self.members)), -1)

    def by_column(self, by_member):
        return by_member[..., self.traveller]


def by_trip(instance):
    members = instance.members
    period = np.arange(len(members.trips)) % members.months[members.traveller].astype(int)
    members = replace(members, grouping=ByTrip, period=period)
    return replace(instance, members=members, today=Priced.of(instance.current_plans, members))


def test_each_measure_is_what_the_members_add_up_to():
    instance = market(count=40)
    values = [measure.value(instance.react(TABLE)) for measure in MEASURES.values()]
    assert values == pytest.approx(by_hand(instance, TABLE))


@pytest.mark.parametrize("goal", [*MEASURES.values(), BILL_RISE])
@pytest.mark.parametrize("cells", [by_trip, lambda instance: instance])
def test_any_goals_slopes_with_any_cells(goal, cells):
    instance = cells(replace(market(count=40, flat=True, reconsider_share=0.1), goal=goal))
    space = Space(instance.terms, {})
    objective, random = Objective(instance, space, Clock()), np.random.default_rng(0)
    prices = random.uniform(space.low, space.high)
    for nudge in 1e-7 * (space.high - space.low) * random.normal(size=(3, len(prices))):
        up, down = (objective.values(prices + sign * nudge, smooth=True)[0] for sign in (1, -1))
        assert objective.goal_gradient(prices) @ nudge == pytest.approx((up - down) / 2, rel=1e-4)


@pytest.mark.parametrize("goal", MEASURES)
def test_the_search_finds_any_goals_best_table(goal):
    today = (Plan(name="Go", registration_fee=5, minute_fee=0.2),)
    rules = {"price_step": {"registration_fee": 0.5}, "max_bill_rise_percent": 10}
    instance = market(0, today, 40, rules, flat=True, membership_elasticity=-0.8)
    instance = replace(instance, goal=MEASURES[goal])
    tables = (
        [edited(today[0], registration_fee=fee / 2, minute_fee=rate / 100)]
        for fee, rate in product(range(7, 14), range(14, 27))
    )
    reactions = (each for each in map(instance.react, tables) if BILL_RISE.value(each) <= 0.1)
    best, found = max(map(instance.goal.value, reactions)), solve(instance)
    assert getattr(found.market.menu, goal) == pytest.approx(best, rel=3e-4)
    assert best < ceiling(instance) if goal == "profit" else found.bound is None
    assert found.market.gain.amount == pytest.approx(
        getattr(found.market.menu, goal) - getattr(found.market.today, goal)
    )


def test_trips_that_react_one_by_one():
    """With one plan and nobody leaving, each trip's own fare decides how often it is made."""
    (old,), (new,) = TODAY[:1], TABLE[:1]
    new = edited(new, day_cap=40)
    instance = by_trip(market(0, (old,), 40, usage_elasticity=-0.5, membership_elasticity=0))
    members, profit = instance.members, 0
    for i, trip in zip(
        members.traveller, zip(*list(vars(members.trips).values())[:3], strict=True), strict=True
    ):
        before, after = metered(old, *trip), metered(new, *trip)
        cost = COSTS.fuel_per_km * trip[1] + COSTS.per_minute[trip[2]] * trip[0]
        use = np.exp(-0.5 * (after / before - 1))
        profit += members.weight[i] / members.months[i] * use * (after - cost)
    cars = members.weight.sum() * COSTS.vehicles_per_customer * COSTS.vehicle_per_month
    found = evaluate(instance, [new])
    assert [found.profit, found.profit_by_source.total] == pytest.approx([profit - cars] * 2)


def test_a_monthly_credit_costs_the_same_in_any_cells():
    members = by_trip(market(count=40)).members
    plan = edited(TODAY[1], monthly_credit=15, monthly_minimum=4)
    usual = replace(members, grouping=market(count=40).members.grouping)
    assert Priced.of([plan], members).bills == pytest.approx(Priced.of([plan], usual).bills)


def test_beliefs_gain_what_a_run_with_each_would():
    instance, usages, memberships = market(count=40), (-1.2, -0.1), (-2, -0.5, 0)
    runs = (
        market(count=40, usage_elasticity=usage, membership_elasticity=membership)
        for usage, membership in product(usages, memberships)
    )
    expected = [by_hand(run, TABLE)[0] - by_hand(run, TODAY)[0] for run in runs]
    beliefs = instance.believing(usages, memberships)
    assert beliefs.gains(instance.price(TABLE)) == pytest.approx(expected)


def test_the_side_tables_of_a_large_log_are_from_a_sample_that_gains_what_everybody_does(
    monkeypatch,
):
    instance = market(count=6000, flat=True, membership_elasticity=-0.5, reconsider_share=0.1)
    table = [TODAY[0], edited(TODAY[1], registration_fee=12, minute_fee=0.22), TODAY[2]]
    reaction = instance.react(table)
    exact, gain = advise(instance, table, reaction), instance.gain(reaction)
    monkeypatch.setattr("fareplan.calibrated.fit.instance._TRIPS_IN_A_SAMPLE", 8000)
    few, rough = instance.corrected_sample(reaction), advise(instance, table, reaction)
    assert len(few.members) < len(instance.members) / 5
    assert few.react(table).profit == pytest.approx(reaction.profit, rel=1e-9)
    assert rough.changes[-1].gain_so_far == pytest.approx(gain, rel=1e-7)
    assert rough.changes[0].gain_so_far == pytest.approx(exact.changes[0].gain_so_far, rel=0.05)
    assert (rough.bridge, rough.bills) == (exact.bridge, exact.bills)
    gains = np.array(exact.gain_map.gains)
    assert rough.gain_map.gains == pytest.approx(gains, abs=0.05 * np.ptp(gains))
