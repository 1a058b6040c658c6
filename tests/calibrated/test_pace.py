"""Members who move slowly, against the same sums made one member at a time."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import evaluate, solve
from fareplan.calibrated.model.pace import Moves
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.solving.clock import Clock
from support.markets import RELEASED, TODAY, market, plans, scaled

AT_ONCE = market(count=60, membership_elasticity=-1)
SLOW = market(count=60, membership_elasticity=-1, reconsider_share=0.05)
seeded = settings(derandomize=True, deadline=None, max_examples=20)
tables = st.lists(plans(), min_size=3, max_size=3).map(
    lambda table: [called(new, old.name) for new, old in zip(table, TODAY, strict=True)]
) | st.sampled_from([0.7, 1.1, 1.45, 2]).map(lambda factor: scaled(TODAY, factor))


def called(plan, name, like=None):
    return plan.model_copy(update={"name": name, "like": like})


def month_by_month(table, months, share=0.05):
    """From what each member does once they have reconsidered."""
    then, members, total = AT_ONCE.react(table), AT_ONCE.members, 0
    for i, own in enumerate(members.plan):
        rise = then.table.bills[own, i] / AT_ONCE.today.bills[own, i] - 1
        choosing = then.stay[i] * (then.shares[:, i] @ then.margins[:, i])
        for month in range(1, months + 1):
            asleep = (1 - share) ** month * np.interp(rise, [0.3, 0.6], [1, 0])
            profit = asleep * then.margins[own, i] + (1 - asleep) * choosing
            total += members.weight[i] * profit / months
    return total


@pytest.mark.slow
@seeded
@given(tables)
def test_the_profit_is_that_of_a_mean_month(table):
    found = evaluate(SLOW, table)
    assert found.profit == pytest.approx(month_by_month(table, 36))
    first_year = month_by_month(table, 12) - month_by_month(TODAY, 12)
    assert found.market.gain.first_year == pytest.approx(first_year)
    at_once = evaluate(AT_ONCE, table).market.gain
    assert found.market.gain.long_run == pytest.approx(at_once.amount)
    assert at_once.first_year == pytest.approx(first_year)
    assert found.profit <= ceiling(SLOW)
    menu = found.market.menu
    assert menu.members == pytest.approx(found.market.today.members - menu.leavers + menu.joiners)


@seeded
@given(tables, st.integers(0, 2))
def test_names_copies_and_endless_fees_mean_what_they_did(table, p):
    def profit(plans):
        return pytest.approx(SLOW.react(plans).profit)

    renamed, endless = list(table), list(table)
    renamed[p] = called(table[p], "New", like=table[p].name)
    endless[p] = table[p].model_copy(update={"registration_fee": 1e9})
    assert SLOW.react(table).profit == profit(renamed)
    assert SLOW.react(table).profit == profit([called(table[p], "Copy"), *table])
    assert SLOW.react(endless).profit == profit([*table[:p], *table[p + 1 :]])


@pytest.mark.parametrize("seed", range(2))
def test_gradients_against_differences_where_a_rise_wakes_members(seed):
    rules = {"min_members_share": 1, "max_price_change_percent": 70}
    instance = market(seed, count=60, rules=rules, capacity=(99,) * 4, reconsider_share=0.03)
    space = Space(instance.terms, {})
    objective = Objective(instance, space, Clock())
    prices = np.random.default_rng(seed).uniform((space.low + space.high) / 2, space.high)
    rises = objective.reaction(prices).bill_rises
    assert ((rises > 0.3) & (rises < 0.6)).sum() > 10
    for j in np.flatnonzero(space.high > space.low):
        nudge = 1e-7 * prices * (np.arange(len(prices)) == j)
        up, down = (objective.values(prices + sign * nudge, smooth=True) for sign in (1, -1))
        exact = objective.gradients(prices)[:, j] * prices[j]
        assert exact == pytest.approx((up - down) / 2e-7, abs=1e-6), space.cells[j]


def test_an_implied_elasticity_still_leaves_nothing_to_gain_from_the_level():
    instance = market(reconsider_share=0.05, **RELEASED)
    lower, higher = (instance.react(scaled(TODAY, factor)).profit for factor in (0.99, 1.01))
    assert lower == pytest.approx(higher, rel=1e-9)


def test_the_pace_counts_those_who_reconsider_and_keep_their_plan():
    months, shares = np.array([[600.0], [400]]), np.array([[0.75], [0.25]])
    would_switch = (600 * 0.25 + 400 * 0.75) / 1000
    assert Moves(months, 21, 9).reconsider_share(shares) == pytest.approx(
        0.021 + 0.009 / would_switch
    )
    assert Moves(months, 20, 9).reconsider_share(shares) is None


def test_with_a_single_plan_the_pace_is_that_of_leaving():
    moves = Moves(np.array([[1000.0]]), departures=40, switches=0)
    assert moves.reconsider_share(np.ones((1, 1))) == pytest.approx(0.04)


def test_the_range_is_that_of_the_four_corners():
    watched = np.eye(3)[SLOW.members.plan].T * 11
    listed = replace(AT_ONCE, members=replace(AT_ONCE.members, moves=Moves(watched, 20, 12)))
    instance = listed.with_elasticities(-0.5, -1)
    table = solve(instance).plans
    gains, paces = [], set()
    for usage in (-0.5 - 0.8225, -0.02):
        for membership in (-1.8225, -0.1775):
            corner = listed.with_elasticities(usage, membership)
            gains.append(100 * (corner.react(table).profit / corner.today_reaction.profit - 1))
            paces.add(corner.terms.estimate.reconsider_share)
    gain = evaluate(instance, table).market.gain
    assert [gain.lowest_percent, gain.highest_percent] == pytest.approx([min(gains), max(gains)])
    assert len(paces) == 2
