"""One table under scarce capacity: SCIP's proof and the search for totals, against HiGHS."""

import numpy as np
import pytest

from fareplan.api import Plan
from fareplan.paper.checker import check
from fareplan.paper.solvers import totals
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.fixed_table import TableModel
from fareplan.pricing.solving.clock import Clock
from support.problems import EXPECTED, best_profit_of, changed, random_instance, reference


def crowded(seed):
    instance, random = random_instance(seed), np.random.default_rng(seed)
    demand = np.sum([segment.trips for segment in instance.segments], axis=0)
    instance = changed(instance, capacity=np.minimum(demand * 0.25, 30).tolist())
    candidates = Candidates(instance)
    chain = random.choice(candidates.of_kind(0), instance.plans, replace=False)
    return instance, candidates.table(chain, candidates.kinds)


@pytest.mark.parametrize("seed", range(400, 416))
def test_a_cutoff_loses_no_more_than_the_gap(seed):
    instance, table = crowded(seed)
    best = best_profit_of(instance, table)
    for gap, must_beat in [(0, None), (0.02, None), (0, 0.98 * best), (0.02, 1.01 * best)]:
        model = TableModel(Economics(instance), table, Clock())
        if gap:
            model.polish(gap, thorough=False)
        served = model.solve(gap, -1, must_beat)
        profit = check(instance, served.allocation, any_table=True).profit
        assert served.finished
        assert profit - 1e-6 <= best <= served.bound + 1e-6
        assert served.bound <= max(profit * (1 + gap), must_beat or 0) + 1e-6


@pytest.mark.parametrize(("most_cells", "gap"), [(totals._MOST_CELLS, 1e-4), (50_000, 1e-3)])
def test_polishing_alone_comes_close_to_the_best_allocation(most_cells, gap, monkeypatch):
    monkeypatch.setattr(totals, "_MOST_CELLS", most_cells)
    expected = EXPECTED["i2-capacity-20"]
    table = [Plan.of(values) for values in expected["menu"]]
    model = TableModel(Economics(reference("i2-capacity-20")), table, Clock())
    model.polish(1e-4, thorough=False)
    assert expected["profit"] * (1 - gap) <= model.profit <= expected["bound"]
