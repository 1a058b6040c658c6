"""The model's figures, gradients and estimates, against answers found in other ways."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, evaluate
from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.advice.rule_costs import rule_costs
from fareplan.calibrated.answer.solve import solve
from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.model.logit import NotIdentified, fit_logit, log_likelihood
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.solving.clock import Clock
from fareplan.settings.market import Market
from support.library import shared
from support.markets import COSTS, RELEASED, TODAY, by_hand, market, plans, scaled

NAMES = [plan.name for plan in TODAY]
SMALL = market(count=60)
seeded = settings(derandomize=True, deadline=None, max_examples=15)


def named(table):
    return [plan.model_copy(update={"name": n}) for plan, n in zip(table, NAMES, strict=True)]


def estimated(instance, settings=None, **changes):
    members = replace(instance.members, **changes)
    estimate = Calibration(members, instance.today, COSTS).estimate(NAMES, settings or Market())
    return replace(instance, members=members).with_terms(estimate=estimate)


@seeded
@given(st.lists(plans(), min_size=3, max_size=3), st.sampled_from([0, -0.5, -1.5]))
def test_the_figures_are_those_of_one_member_at_a_time(table, elasticity):
    instance = SMALL.with_elasticities(elasticity, -1)
    found = evaluate(instance, named(table))
    menu = found.market.menu
    figures = [menu.profit, menu.members, menu.revenue, menu.trips]
    assert figures == pytest.approx(by_hand(instance, table), rel=1e-8)
    assert found.profit_by_source.total == pytest.approx(found.profit)
    assert found.profit <= ceiling(instance)


@seeded
@given(st.integers(0, 1000), st.permutations(range(3)))
def test_a_copy_of_todays_table_gains_nothing(seed, order):
    instance = market(seed, count=60, membership_elasticity=-1)
    found = evaluate(instance, [TODAY[p] for p in order]).market
    assert found.menu.profit == pytest.approx(found.today.profit)
    assert found.menu.members == pytest.approx(instance.members.weight.sum())


def test_the_elasticities_mean_what_they_say():
    implied, given = market(**RELEASED), market(membership_elasticity=-0.7)
    lower, higher = (implied.react(scaled(TODAY, factor)).profit for factor in (0.99, 1.01))
    assert lower == pytest.approx(higher, rel=1e-9)
    fewer, more = (given.react(scaled(TODAY, factor)).members.sum() for factor in (1.01, 0.99))
    assert (fewer - more) / 0.02 / given.members.weight.sum() == pytest.approx(-0.7, rel=1e-3)


def test_an_elasticity_that_cannot_be_implied_is_asked_for():
    with pytest.raises(InputError, match=r"set 'market\.membership_elasticity' to a number"):
        market(usage_elasticity=-4, membership_elasticity="implied")


@pytest.mark.parametrize("seed", range(4))
def test_gradients_against_differences(seed):
    rules = {"min_members_share": 1, "max_bill_rise_percent": 5}
    instance = market(seed, rules=rules, capacity=(99, 99, 99, 99), usage_elasticity=-seed / 4)
    space = Space(instance.terms, {})
    objective = Objective(instance, space, Clock())
    prices = np.random.default_rng(seed).uniform(space.low, space.high)
    for j in np.flatnonzero(space.high > space.low):
        nudge = 1e-7 * prices * (np.arange(len(prices)) == j)
        up, down = (objective.values(prices + sign * nudge, smooth=True) for sign in (1, -1))
        exact = objective.gradients(prices)[:, j] * prices[j]
        assert exact == pytest.approx((up - down) / 2e-7, abs=1e-6), space.cells[j]


def test_the_likelihoods_derivatives_against_differences():
    random = np.random.default_rng(0)
    is_open = np.vstack([np.ones((2, 50), bool), random.random(50) < 0.5])
    data, at = (random.random((3, 50)), random.integers(2, size=50), is_open), random.normal(size=4)
    _, gradient, information = log_likelihood(at, *data)
    for j, nudge in enumerate(1e-6 * np.eye(4)):
        up, down = log_likelihood(at + nudge, *data), log_likelihood(at - nudge, *data)
        assert gradient[j] == pytest.approx((up[0] - down[0]) / 2e-6, abs=1e-6)
        assert -information[j] == pytest.approx((up[1] - down[1]) / 2e-6, abs=1e-6)


def test_the_telephone_data():
    rows = pl.read_csv(
        shared("data", "choices", "telephone.dat"), separator="\t", infer_schema=False
    )
    costs, is_open = (
        rows.select(f"{kind}{p}" for p in range(1, 6)).cast(pl.Float64).to_numpy().T
        for kind in ("cost", "avail")
    )
    size = (costs * is_open).sum(axis=0) / is_open.sum(axis=0)
    fit = fit_logit(costs / size, rows["choice"].cast(int).to_numpy() - 1, is_open > 0)
    assert (round(fit.sensitivity, 4), round(fit.standard_error, 3)) == (2.5176, 0.258)
    assert round(fit.log_likelihood, 3) == -464.707


def test_a_planted_sensitivity_is_found_with_an_honest_error():
    found = [market(seed, count=400, usage_elasticity=0).terms.estimate for seed in range(40)]
    misses = [(each.price_sensitivity - 4) / each.standard_error for each in found]
    assert abs(np.mean(misses)) < 0.4
    assert 0.7 < np.std(misses) < 1.3


def test_choices_that_cannot_identify_it():
    costs, everywhere = np.random.default_rng(0).random((2, 40)), np.ones((2, 40), bool)
    with pytest.raises(NotIdentified, match="sort the members perfectly"):
        fit_logit(costs, costs.argmin(axis=0), everywhere)
    with pytest.raises(NotIdentified, match="same way for every member"):
        fit_logit(costs[:1] + np.array([[0], [0.2]]), costs.argmin(axis=0), everywhere)


def test_members_on_their_dearest_plans_leave_it_assumed_and_keep_their_shares():
    base = market()
    dearest = (base.today.bills * np.random.default_rng(0).lognormal(0, 0.2, (3, 150))).argmax(0)
    instance = estimated(base, plan=dearest)
    estimate = instance.terms.estimate
    assert (estimate.price_sensitivity, estimate.standard_error) == (2.5, None)
    assert "not more often on the plans that are cheaper" in estimate.why_assumed
    logged = np.bincount(dearest, base.members.weight)
    assert instance.today_reaction.members.sum(axis=1) == pytest.approx(logged, rel=1e-5)


def test_without_plans_the_constants_fit_the_given_shares():
    given = Market(price_sensitivity=3, plan_shares={"Tour": 10, "Go": 60, "Plus": 30})
    instance = estimated(SMALL, given, plan=np.full(60, -1))
    members = instance.today_reaction.members.sum(axis=1)
    assert members / members.sum() == pytest.approx([0.6, 0.3, 0.1], rel=1e-5)
    bills = instance.today.bills
    odds = np.exp(np.c_[list(instance.terms.estimate.plan_constants)] - 3 * bills / bills.mean(0))
    assert instance.population.own_bills == pytest.approx((odds * bills).sum(0) / odds.sum(0))


def test_a_closed_plan_keeps_its_members_and_an_empty_one_gets_none():
    base = market()
    own = base.members.plan
    may_take = np.array([own >= 0, own >= 0, own == 2])
    closed = estimated(base, may_take=may_take)
    assert closed.terms.estimate.plan_constants[2] is None
    assert closed.terms.estimate.choosers == (own < 2).sum()
    assert closed.react([*TODAY[:2], scaled(TODAY, 0.5)[2]]).shares[2] == pytest.approx(
        1.0 * (own == 2)
    )

    empty = estimated(base, plan=own.clip(max=1))
    assert not empty.react([*TODAY[:2], scaled(TODAY, 0.5)[2]]).shares[2].any()


def test_the_advice_adds_up():
    instance = market(rules={"keep_price_order": True})
    solution = solve(instance)
    advice, gain = (
        advise(instance, solution.plans, instance.react(solution.plans)),
        solution.profit - solution.market.today.profit,
    )
    assert advice.changes[-1].gain_so_far == pytest.approx(gain)

    first = advice.changes[0]
    table, new = list(TODAY), solution.plans[first.plan - 1]
    table[first.plan - 1] = table[first.plan - 1].model_copy(
        update={first.part: getattr(new, first.part)}
    )
    today = by_hand(instance, TODAY)[0]
    assert first.gain_so_far == pytest.approx(by_hand(instance, table)[0] - today)

    usage, membership = advice.gain_map.usage[1], advice.gain_map.membership[3]
    other = market(usage_elasticity=usage, membership_elasticity=membership)
    there = by_hand(other, solution.plans)[0] - by_hand(other, TODAY)[0]
    assert advice.gain_map.gains[1][3] == pytest.approx(there)

    own = instance.members.plan, np.arange(150)
    rises = instance.price(solution.plans).bills[own] / instance.today.bills[own] - 1
    shares = [np.average(x, weights=instance.members.weight) for x in (rises < -0.01, rises > 0.01)]
    assert advice.bills.shares[::2] == pytest.approx(shares)
    together, cost, limit = rule_costs(instance, instance, solution.plans, 60)
    assert together.profit_without >= max(cost.profit_without, limit.profit_without)
    assert cost.profit_without == pytest.approx(solve(market()).profit, rel=5e-4)
