"""The dual prices against a plain LP solver, and every bound against the integer optimum."""

import numpy as np
import pytest
from scipy.optimize import linprog

from fareplan.api import Plan
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.screen.boxes import Boxes, PricedBoxes
from fareplan.paper.solvers.screen.group_bounds import Envelope
from fareplan.paper.solvers.screen.nest_bound import NestBound
from fareplan.paper.solvers.screen.prices import fairness_prices
from fareplan.paper.solvers.screen.reference import Priced, Reference
from fareplan.paper.solvers.screen.table_bounds import most_allowance, relaxed_profit, table_bounds
from support.problems import best_profit_of, changed, every_menu, random_instance, relaxed_profits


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
    worth = fairness_prices(margin, here, fair_share)
    for m, w, f, near, far in zip(
        margin.T, worth.T, fair_share.T, here.T, elsewhere.T, strict=True
    ):
        assert w @ near == pytest.approx(lp_optimum(m, near, f), rel=1e-6, abs=1e-5)
        assert w @ far >= lp_optimum(m, far, f) - 1e-6


@pytest.mark.parametrize("seed", range(200, 225))
def test_no_table_earns_more_than_its_bound(seed):
    instance = random_instance(seed, plans=2, min_plan_gap=0)
    tables = every_menu(instance)[::4]
    values = np.array([[plan.values for plan in table] for table in tables]).T
    bounds = table_bounds(Economics(instance), values, must_beat=-np.inf)
    profits = np.array([best_profit_of(instance, table) for table in tables])
    assert (bounds >= profits - 1e-6).all()


KINDS = {
    "price-sensitive": {},
    "nested": {"nest_scale": 0.2},
    "short of capacity": {"capacity": [9, 3, 3, 1]},
    "losing": {"fuel_cost_per_km": 0.9, "free_km_basis": "each_trip"},
}


def sensitive(seed, kind, **changes):
    instance = random_instance(seed, plans=2, min_plan_gap=0, **KINDS[kind], **changes)
    segments = [s.model_dump() for s in instance.segments]
    for segment in segments:
        segment["beta_minute_fee"] = [5 * beta for beta in segment["beta_minute_fee"]]
    return changed(instance, segments=segments)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(300, 306))
@pytest.mark.parametrize("kind", KINDS)
def test_no_table_of_a_group_earns_more_than_its_scores(kind, seed):
    """At the prices of any table, whether they are that table's own or each plan's."""
    instance = sensitive(seed, kind)
    economics, tables = Economics(instance), every_menu(instance)[::3]
    profits = np.array([best_profit_of(instance, table) for table in tables])
    values = np.array([[plan.values for plan in table] for table in tables]).T
    reference = Reference.at(economics, values[..., seed % len(tables)], slack=np.inf)
    pricings = [[Priced.each_at_its_own(economics, reference, values[:, p]) for p in (0, 1)]]
    if reference.is_ample:
        pricings.append([Priced.like(economics, reference, p, values[:, p]) for p in (0, 1)])
    for priced in map(Priced.joined, pricings):
        sizes = [len(tables)] * 2
        envelope = Envelope(economics, priced.utility, priced.takings, sizes, reference.rent)
        first, second = np.split(envelope.scores() + priced.allowance, 2, axis=1)
        assert (first + second >= profits - 1e-6).all()


@pytest.mark.parametrize("seed", range(340, 346))
@pytest.mark.parametrize(("scale", "constant"), [(0.9, 0), (0.2, 0), (0.02, 0), (0.1, 40)])
def test_no_table_earns_more_than_its_scores_under_a_nest(scale, constant, seed):
    """On a wide group, and on the narrowest, wherever the tolls were chosen."""
    instance = sensitive(seed, list(KINDS)[seed % 4])
    segments = [s.model_dump() for s in instance.segments]
    segments[0]["beta_constant"] += constant * (-1) ** seed
    instance = changed(instance, nest_scale=scale, segments=segments)
    economics, candidates = Economics(instance), Candidates(instance)
    numbers, random = candidates.of_kind(0), np.random.default_rng(seed)
    reference = Reference.at(economics, candidates.values(random.choice(numbers, 3)))
    nest = NestBound.of(economics, candidates, numbers, reference)
    for size in (1, 2, 8):
        lists = [random.choice(numbers, size) for _ in range(3)]
        utility = economics.utility(candidates.values(np.concatenate(lists)))
        scores = nest.scores(lists, utility, reference.utility).reshape(3, -1)
        bounds = np.sum(np.meshgrid(*scores), axis=0).ravel()
        tables = candidates.values(np.reshape(np.meshgrid(*lists), (3, -1)))
        assert (bounds >= relaxed_profit(economics, tables) - 1e-6).all()
        best = [Plan.of(values) for values in tables[..., bounds.argmin()].T.tolist()]
        assert relaxed_profits(instance, [best])[0] <= (
            bounds.min() + most_allowance(economics, tables[..., bounds.argmin()]).sum() + 1e-6
        )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(320, 326))
@pytest.mark.parametrize("kind", KINDS)
def test_no_table_in_two_boxes_earns_more_than_their_scores(kind, seed):
    random = np.random.default_rng(seed)
    width = random.choice([0.005, 0.03, 0.1])
    levels = {"registration_fee": [5, 20], "free_km": [2], "km_fee": [0.3, 0.3 + 3 * width, 0.7]}
    levels["minute_fee"] = [0.1, 0.1 + width, 0.1 + 2 * width]
    instance = sensitive(seed, kind, levels=levels)
    economics, candidates = Economics(instance), Candidates(instance)
    boxes = Boxes.around(candidates, 0)
    for _ in range(random.integers(4)):
        boxes = boxes.halved(random.random((5, len(boxes))))
    assert boxes.numbers().tolist() == list(range(candidates.size))

    lists = [boxes.take(random.integers(len(boxes), size=1)) for _ in range(2)]
    plans = [candidates.values(own.numbers()) for own in lists]
    tables = np.stack(
        [np.repeat(plans[0], plans[1].shape[1], 1), np.tile(plans[1], plans[0].shape[1])], 1
    )
    reference = Reference.at(economics, tables[..., random.integers(tables.shape[2])])
    priced = [PricedBoxes(economics, reference, p, own) for p, own in enumerate(lists)]
    corners = map(np.hstack, zip(*(each.corners() for each in priced), strict=True))
    envelope = Envelope(economics, *corners, [4, 4], reference.rent)
    bound = min(sum(p.highest_scores(envelope, line)[0] for p in priced) for line in envelope.lines)
    relaxed = relaxed_profit(economics, tables)
    assert relaxed.max() <= bound + 1e-6 * abs(bound) + 1e-6
    best = [Plan.of(values) for values in tables[..., relaxed.argmax()].T.tolist()]
    assert best_profit_of(instance, best) <= bound + 1e-6
