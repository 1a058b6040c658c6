"""Appendix A and relax-and-fix."""

import pytest
from pyscipopt import SCIP_PARAMSETTING, Model

from fareplan.api import InputError, Plan, SolverOptions, evaluate, solve
from fareplan.paper.cautions import cautions
from fareplan.paper.checker import table_faults
from fareplan.paper.solvers import appendix_a, paper_methods, scip
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.completion import completed
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.feasibility import first_table
from fareplan.paper.solvers.paper_methods import write_model
from fareplan.paper.solvers.tightening import tighten
from fareplan.pricing.solving.clock import Clock
from support.problems import EXPECTED, changed, random_instance, reference

MILP = SolverOptions(method="milp", gap=1e-6)
LEVELS = {"registration_fee": [30], "free_km": [0], "km_fee": [0.3], "minute_fee": [0.1, 0.18]}
VARIED = [
    *((seed, {}) for seed in range(300, 308)),
    (310, {"free_km_basis": "each_trip", "registration_months": 3}),
    (311, {"plan_levels": [{"registration_fee": [10, 30]}]}),
    (312, {"rules": {"no_dominated_plan": True}}),
    (313, {"rules": {"limits": [{"plan": 2, "attribute": "km_fee", "equals": 0.2}]}}),
    (314, {"rules": {"off_peak_not_dearer": True}, "levels": LEVELS}),
    (315, {"flat_minute_fee": True, "levels": LEVELS | {"free_km": [0, 4]}}),
]


@pytest.fixture
def plain_scip(monkeypatch):
    """On models this small, SCIP spends nearly all its time on cuts that it does not need."""

    def new_model(name):
        model = scip.new_model(name)
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.OFF)
        model.setHeuristics(SCIP_PARAMSETTING.OFF)
        return model

    monkeypatch.setattr(appendix_a, "new_model", new_model)


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "changes"), VARIED)
def test_milp_equals_screen(seed, changes, plain_scip):
    instance = random_instance(seed, plans=2, **changes)
    by_milp = solve(instance, MILP)
    assert by_milp.status == "optimal"
    assert by_milp.profit == pytest.approx(solve(instance, SolverOptions(gap=0)).profit, rel=2e-6)


@pytest.mark.slow
@pytest.mark.parametrize("constant", [-50, 50])
def test_milp_takes_utilities_of_fifty(constant):
    instance = random_instance(302, plans=2)
    segments = [s.model_dump() | {"beta_constant": constant} for s in instance.segments]
    instance = changed(instance, segments=segments)
    assert solve(instance, MILP).profit == pytest.approx(solve(instance).profit, rel=1e-4)


RELAX_AND_FIX = SolverOptions(method="relax-and-fix")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tiny", "i1"])
def test_relax_and_fix_comes_within_two_percent_and_so_does_its_bound(name):
    solution, best = solve(reference(name), RELAX_AND_FIX), EXPECTED[name]["profit"]
    assert solution.status == "heuristic"
    assert "cut_short" not in solution.model_dump()
    assert 0.98 * best <= solution.profit <= best + 0.01 <= solution.bound <= 1.02 * best


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "changes"), VARIED)
def test_tightening_the_model_cuts_off_no_table(seed, changes, plain_scip):
    instance = random_instance(seed, plans=2, **changes)
    formulation = appendix_a.build(Candidates(instance), Economics(instance), Clock())
    tighten(formulation)
    formulation.model.optimize()
    best = solve(instance, SolverOptions(gap=0)).profit
    assert formulation.model.getObjVal() == pytest.approx(best, rel=1e-5, abs=1e-3)


def test_steps_cut_short_keep_a_true_bound_and_never_lose_to_the_fallback():
    instance = reference("i1")
    fallback = solve(instance, SolverOptions(method="relax-and-fix", time_limit=1e-9))
    solution = solve(instance, SolverOptions(method="relax-and-fix", step_time_limit=1e-6))
    assert fallback.profit <= solution.profit <= EXPECTED["i1"]["profit"] + 0.01 <= solution.bound


@pytest.mark.parametrize("name", [f"i{number}" for number in range(1, 9)])
def test_relax_and_fix_out_of_time_comes_within_three_percent_and_says_so(name):
    solution = solve(reference(name), SolverOptions(method="relax-and-fix", time_limit=1e-9))
    assert solution.profit >= 0.97 * EXPECTED[name]["profit"]
    assert solution.model_dump()["cut_short"]
    assert "cut short" in " ".join(cautions(reference(name), solution))


@pytest.mark.parametrize(("seed", "changes"), VARIED)
def test_a_table_is_finished_within_the_rules_from_any_decided_plan(seed, changes):
    instance = random_instance(seed, plans=2, **changes)
    candidates, economics = Candidates(instance), Economics(instance)
    for values in candidates.values(candidates.of_kind(candidates.kinds[1])[::3]).T.tolist():
        table = completed(economics, candidates, {1: Plan.of(values)}, first_table(candidates))
        assert not any(table_faults(instance, table))


def test_a_model_that_scip_frees_does_not_lower_the_bound():
    instance, clock = reference("tiny"), Clock()
    attempt = paper_methods._Attempt(Candidates(instance), RELAX_AND_FIX, clock)
    model = appendix_a.build(Candidates(instance), Economics(instance), clock).model
    attempt.optimise(model, 1e-6, 0)  # it stops at its first solution, with the tree still open
    assert model.getPrimalbound() < 0.99 * EXPECTED["tiny"]["profit"]
    model.freeProb()
    assert attempt.bound >= EXPECTED["tiny"]["profit"]


@pytest.mark.parametrize("seed", range(320, 324))
def test_relax_and_fix_fills_a_table_that_has_little_room(seed):
    instance = random_instance(seed, plans=3, levels=LEVELS, min_plan_gap=0.1)
    solution, best = solve(instance, RELAX_AND_FIX), solve(instance, SolverOptions(gap=0)).profit
    assert 0.9 * best <= solution.profit <= best + 1e-6 <= solution.bound + 2e-6


@pytest.mark.parametrize(
    ("method", "status"), [("milp", "time_limit"), ("relax-and-fix", "heuristic")]
)
@pytest.mark.parametrize("time_limit", [1e-6, pytest.param(1, marks=pytest.mark.slow)])
def test_out_of_time_still_gives_the_fallback_or_better_and_an_honest_bound(
    method, status, time_limit
):
    solution = solve(reference("i4"), SolverOptions(method=method, time_limit=time_limit))
    candidates = Candidates(reference("i4"))
    chain = first_table(candidates)
    fallback = evaluate(reference("i4"), candidates.table(chain.numbers, chain.kinds))
    assert solution.status == status
    assert 0.999 * fallback.profit <= solution.profit <= EXPECTED["i4"]["profit"] + 0.01
    assert solution.bound >= EXPECTED["i4"]["profit"]


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_exported_model_has_the_same_optimum(suffix, tmp_path):
    instance, path = random_instance(301, plans=2), tmp_path / f"model.{suffix}"
    write_model(instance, path)
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    names = {constraint.name.split("_")[0] for constraint in model.getConss()}
    equations = [*range(2, 6), *range(8, 19), *range(28, 35), *range(39, 44)]
    assert names == {f"eq{number}" for number in equations}
    model.optimize()
    assert model.getObjVal() == pytest.approx(solve(instance, SolverOptions(gap=0)).profit)


@pytest.mark.parametrize(
    ("instance", "words"),
    [(reference("five-levels"), "too many"), (reference("tiny", nest_scale=0.5), "nested logit")],
)
def test_milp_says_what_it_cannot_do(instance, words):
    with pytest.raises(InputError, match=f"{words}.*--method screen"):
        solve(instance, MILP)
