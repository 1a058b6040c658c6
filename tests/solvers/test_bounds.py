"""The dual prices against a plain LP solver, and the menu bounds against the integer optimum."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fareplan.solvers.economics import Economics
from fareplan.solvers.screen.menu_bounds import menu_bounds
from fareplan.solvers.screen.prices import fairness_prices
from support.problems import best_profit_of, every_menu, random_instance


def lp_optimum(margin, limit, fair_share):
    fairness = np.eye(len(margin)) - fair_share[:, None]
    return -linprog(-margin, fairness, np.zeros(len(margin)), bounds=[(0, u) for u in limit]).fun


@pytest.mark.parametrize("seed", range(8))
def test_prices_are_exact_where_they_were_found_and_valid_elsewhere(seed):
    random = np.random.default_rng(seed)
    demand = random.random((2 + seed, 12)) * (random.random((2 + seed, 12)) > 0.15) * 100
    demand[0] += 1
    fair_share = random.choice([1.02, 1.1, 2]) * demand / demand.sum(axis=0)
    margin = random.normal(random.uniform(-1, 4, 12), 2, demand.shape)
    here, elsewhere = demand * random.random((2, *demand.shape))
    worth = fairness_prices(margin, here, fair_share).worth
    for m, w, f, near, far in zip(
        margin.T, worth.T, fair_share.T, here.T, elsewhere.T, strict=True
    ):
        assert w @ near == pytest.approx(lp_optimum(m, near, f), rel=1e-6, abs=1e-5)
        assert w @ far >= lp_optimum(m, far, f) - 1e-6


@pytest.mark.parametrize("seed", range(200, 225))
def test_no_menu_earns_more_than_its_bound(seed):
    instance = random_instance(seed, plans=2, min_plan_gap=0)
    menus = every_menu(instance)[::4]
    values = np.array([[plan.values for plan in menu] for menu in menus]).T
    bounds = menu_bounds(Economics(instance), values, must_beat=-np.inf)
    profits = np.array([best_profit_of(instance, menu) for menu in menus])
    assert (bounds >= profits - 1e-6).all()
