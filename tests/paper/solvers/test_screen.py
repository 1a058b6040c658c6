"""`screen` against the reference optima, against trying every table, and at its limits."""

import itertools
import json

import numpy as np
import pytest

from fareplan.api import InputError, Plan, SolverOptions, solve
from fareplan.paper.solvers.screen import box_groups, search
from support.problems import EXPECTED, INSTANCES, best_profits, changed, random_instance, reference

EXACT = SolverOptions(gap=0)


def assert_equals_trying_every_table(instance, monkeypatch, options=EXACT):
    profits = best_profits(instance, options.best_menus)
    if not profits:
        with pytest.raises(InputError, match="distinct plans"):
            solve(instance, options)
        return
    # Small instances are listed at the root; the second pass forces boxes and a deep tree.
    for most_listed, boxes_above in [(search._MOST_LISTED, search._BOXES_ABOVE), (1, 0)]:
        monkeypatch.setattr(search, "_MOST_LISTED", most_listed)
        monkeypatch.setattr(search, "_BOXES_ABOVE", boxes_above)
        solution = solve(instance, options)
        assert solution.status == "optimal"
        assert solution.bound >= profits[0] - 1e-4
        found = [table.profit for table in solution.best_menus]
        assert found == pytest.approx(profits, rel=options.gap, abs=1e-4)


@pytest.mark.parametrize("name", EXPECTED)
def test_reference_optima(name):
    expected, gap = EXPECTED[name], 1e-4
    solution = solve(reference(name), SolverOptions(gap=gap))
    assert solution.status == "optimal"
    assert expected["profit"] * (1 - gap) <= solution.profit
    assert solution.profit <= (expected["bound"] or np.inf) + 0.01
    assert expected["profit"] - 0.01 <= solution.bound <= solution.profit * (1 + gap)


# The oracle takes half a minute on the three seeds that are left out.
@pytest.mark.parametrize("seed", sorted(set(range(33)) - {6, 18, 19}))
@pytest.mark.slow
def test_equals_trying_every_table(seed, monkeypatch):
    assert_equals_trying_every_table(random_instance(seed), monkeypatch)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "gap"), list(enumerate([1e-3, 0.01, 0.05, 0.3], start=40)))
def test_a_loose_gap_is_kept(seed, gap, monkeypatch):
    assert_equals_trying_every_table(random_instance(seed), monkeypatch, SolverOptions(gap=gap))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(50, 56))
def test_best_tables_are_the_best_of_all(seed, monkeypatch):
    options = SolverOptions(gap=0, best_menus=5)
    assert_equals_trying_every_table(random_instance(seed, plans=2), monkeypatch, options)


def plan(name, *values):
    return Plan.of(values, name).model_dump()


TWO_MINUTE_FEES = {
    "registration_fee": [30],
    "free_km": [0],
    "km_fee": [0.3],
    "minute_fee": [0.1, 0.18],
}
TODAY = [plan("Old", 25, 1, 0.5, 0.15, 0.15, 0.15, 0.15), plan("Plus", 28, 0, 0.4, *[0.14] * 4)]
OPTIONS = {
    "nest": {"nest_scale": 0.5},
    "tight nest": {"nest_scale": 0.02},
    "each trip": {"free_km_basis": "each_trip"},
    "no limits": {"capacity": [1e12] * 4, "fairness_slack": 1e7},
    "strict fairness": {"fairness_slack": 1},
    "spread fee": {"registration_months": 12},
    "flat": {"flat_minute_fee": True, "levels": TWO_MINUTE_FEES | {"free_km": [0, 2, 4]}},
    "own levels": {"plan_levels": [{"registration_fee": [10]}, {"km_fee": [0.2, 0.7]}]},
    "undominated": {"rules": {"no_dominated_plan": True}},
    "off-peak": {"rules": {"off_peak_not_dearer": True}, "levels": TWO_MINUTE_FEES},
    "keep": {"rules": {"keep": ["Old"]}, "current_plans": TODAY},
    "fix": {"rules": {"limits": [{"plan": 1, "attribute": "registration_fee", "equals": 5}]}},
    "bound": {"rules": {"limits": [{"plan": 2, "attribute": "km_fee", "at_most": 0.5}]}},
    "small moves": {
        "rules": {"max_price_change_percent": 25},
        "current_plans": TODAY[:1],
        "levels": TWO_MINUTE_FEES
        | {"km_fee": [0.3, 0.6], "minute_fee": [[0.1, 0.18], *[[0.15]] * 3]},
    },
    "together": {
        "nest_scale": 0.6,
        "free_km_basis": "each_trip",
        "rules": {"no_dominated_plan": True},
    },
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("option", OPTIONS)
@pytest.mark.slow
def test_each_option_equals_trying_every_table(option, seed, monkeypatch):
    plans = 3 if seed == 0 else 2
    instance = random_instance(
        100 + 4 * list(OPTIONS).index(option) + seed, plans, **OPTIONS[option]
    )
    assert_equals_trying_every_table(instance, monkeypatch)


@pytest.mark.parametrize("constant", [-50, 50, 700])
@pytest.mark.parametrize("nest_scale", [1, 0.05])
def test_extreme_utilities(constant, nest_scale, monkeypatch):
    instance = random_instance(3, plans=2, nest_scale=nest_scale)
    segments = [segment.model_dump() for segment in instance.segments]
    segments[0] |= {"beta_constant": constant, "beta_registration": -100 / 30, "beta_km_fee": -90}
    assert_equals_trying_every_table(changed(instance, segments=segments), monkeypatch)


@pytest.mark.parametrize("changes", [{"capacity": [0] * 4}, {"beta_constant": -50}])
def test_when_no_trip_can_be_served_that_is_proven_on_a_large_grid(changes):
    if "beta_constant" in changes:
        changes = {"segments": [s.model_dump() | changes for s in reference("i8").segments]}
    solution = solve(reference("i8", **changes), SolverOptions(time_limit=60))
    assert (solution.status, solution.profit) == ("optimal", 0)


def test_ties_break_the_same_way_every_time():
    instance = reference("i1")
    no_trips = [s.model_dump() | {"trips": [*s.trips[:2], 0, 0]} for s in instance.segments]
    tied = [s | {"beta_minute_fee": [-1, -1, 0, 0]} for s in no_trips]
    first, *others = (solve(changed(instance, segments=tied)) for _ in range(3))
    assert all(other.plans == first.plans and other.profit == first.profit for other in others)


def test_out_of_time_still_gives_a_table_and_an_honest_bound():
    solution = solve(reference("five-levels"), SolverOptions(time_limit=1e-6))
    assert solution.status == "time_limit"
    assert 0 < solution.profit <= EXPECTED["five-levels"]["profit"] + 0.01 <= solution.bound


def test_progress_is_reported_and_never_dishonest():
    seen = []
    solution = solve(reference("i7-price-sensitive"), on_progress=seen.append)
    assert tuple(seen) == solution.progress
    assert len(seen) >= 2
    for before, after in itertools.pairwise(seen):
        assert before.profit <= after.profit + 1e-6
        assert before.bound >= solution.profit - 1e-6


def test_many_plans():
    solution = solve(reference("i2", plans=10))
    assert solution.status == "optimal"
    assert len({plan.values for plan in solution.plans}) == 10


def test_too_many_levels_are_refused():
    levels = TWO_MINUTE_FEES | {"minute_fee": [n / 100 for n in range(1, 70)]}
    with pytest.raises(InputError, match="22,667,121 combinations of the four minute fees"):
        solve(reference("i1", levels=levels))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sensitive-nested", "sensitive-fine", "sensitive-cents"])
def test_price_sensitive_customers_are_proven(name):
    expected = json.loads((INSTANCES / "hard" / "expected.json").read_text())[name]
    solution = solve(reference(f"hard/{name}"))
    assert solution.status == "optimal"
    assert expected["profit"] * (1 - 1e-4) <= solution.profit <= (expected["bound"] or np.inf)
    assert solution.bound >= expected["profit"] - 0.01


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"nest_scale": 0.7, "plans": 2},
        {"flat_minute_fee": True, "min_plan_gap": 0},
        {"rules": {"off_peak_not_dearer": True, "no_dominated_plan": True}, "plans": 2},
        {"plan_levels": [{"registration_fee": [0], "km_fee": [0.2, 0.35]}]},
    ],
    ids=str,
)
def test_boxes_find_what_lists_find(changes, monkeypatch):
    levels = {"registration_fee": [0, 8, 16], "free_km": [0, 1], "km_fee": [0.5, 0.6, 0.9, 1.5]}
    levels["minute_fee"] = [0.1, 0.18, 0.3]
    instance = reference("i7-price-sensitive", levels=levels, **changes)
    options = SolverOptions(gap=0, best_menus=2)
    by_lists = solve(instance, options)
    monkeypatch.setattr(search, "_BOXES_ABOVE", 50)
    monkeypatch.setattr(box_groups, "_MOST_BOXES", 400)
    by_boxes = solve(instance, options)
    assert by_boxes.status == by_lists.status == "optimal"
    assert by_boxes.best_menus == by_lists.best_menus


def test_more_plans_than_the_grid_allows():
    with pytest.raises(InputError, match="do not allow 7 distinct plans"):
        solve(reference("tiny", plans=7))
    assert solve(reference("tiny", plans=6)).status == "optimal"


def test_only_the_rules_in_conflict_are_named():
    rules = {
        "off_peak_not_dearer": True,
        "no_dominated_plan": True,
        "limits": [
            {"attribute": "km_fee", "at_most": 0.6},
            {"plan": 2, "attribute": "minute_fee_high_peak", "at_most": 0.1},
            {"plan": 2, "attribute": "minute_fee_high_off_peak", "at_least": 0.15},
        ],
    }
    with pytest.raises(InputError, match="cannot all hold") as refusal:
        solve(reference("i6", rules=rules))
    message = str(refusal.value)
    assert "off_peak_not_dearer" in message
    assert "minute_fee_high_peak of plan 2 is at most 0.1" in message
    assert "minute_fee_high_off_peak of plan 2 is at least 0.15" in message
    assert "km_fee" not in message
    assert "dominated" not in message
