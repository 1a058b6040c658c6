"""What-ifs, rule costs, and drawn coefficients."""

import pytest

from fareplan.api import Plan, SolverOptions, evaluate, solve
from fareplan.paper.assessment import assess_table
from fareplan.settings.pricing import Confidence
from support.problems import EXPECTED, OFF_GRID, best_profit_of, random_instance, reference


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPECTED)
def test_evaluate_gives_the_reference_profits(name):
    evaluation = evaluate(reference(name), [Plan.of(values) for values in EXPECTED[name]["menu"]])
    assert evaluation.profit == pytest.approx(EXPECTED[name]["profit"], rel=1e-4)
    assert evaluation.departures == ()


@pytest.mark.parametrize("seed", range(4))
def test_a_table_off_the_grid(seed):
    instance = random_instance(seed, plans=3, free_km_basis="each_trip", nest_scale=0.7)
    evaluation = evaluate(instance, OFF_GRID)
    assert evaluation.profit == pytest.approx(best_profit_of(instance, OFF_GRID))
    assert "the table has 2 plans, not 3" in evaluation.departures


def test_each_step_is_what_scoring_the_moved_table_gives():
    instance = reference("i6")
    base = evaluate(instance, OFF_GRID[:1])
    assert [(s.now, s.to) for s in base.steps if s.attribute == "km_fee"] == [
        (0.33, 0.3),
        (0.33, 0.6),
    ]
    assert len(base.steps) == 14
    for step in base.steps:
        values = list(OFF_GRID[0].values)
        values[list(OFF_GRID[0].prices).index(step.attribute)] = step.to
        moved = evaluate(instance, [Plan.of(values)])
        assert step.profit_change == pytest.approx(
            moved.profit - base.profit, abs=1e-4 * base.profit
        )


def test_a_spread_fee_counts_in_part_each_month():
    monthly, yearly = (
        evaluate(reference("i2", registration_months=m, vehicles_per_customer=0), OFF_GRID)
        for m in (1, 12)
    )
    assert yearly.profit_by_source.registration_fees == pytest.approx(
        monthly.profit_by_source.registration_fees / 12
    )


def test_as_the_nest_tightens_a_clone_wins_no_members():
    def members(scale, copies):
        return evaluate(reference("i2", nest_scale=scale), OFF_GRID[:1] * copies).members

    assert members(1, 2) > 1.3 * members(1, 1)
    assert members(1e-4, 2) == pytest.approx(members(1e-4, 1), rel=2e-3)


def assessed(instance, **confidence):
    solution = solve(instance, SolverOptions(best_menus=3))
    return solution, assess_table(instance, solution, Confidence(**confidence), SolverOptions())


def test_what_the_rules_cost_and_todays_profit():
    today = [Plan.of(values).model_dump() for values in EXPECTED["i2-flat"]["menu"]]
    rules = {"no_dominated_plan": True, "off_peak_not_dearer": True}
    solution, assessment = assessed(reference("i6", rules=rules, current_plans=today))
    together, *each = (cost.profit_without for cost in assessment.rule_costs)
    assert together == pytest.approx(EXPECTED["i6"]["profit"], rel=1e-4)
    assert len(each) == 2
    for cost in assessment.rule_costs:
        lost = pytest.approx(cost.profit_without - solution.profit, abs=1e-4 * together)
        assert (cost.proven, cost.cost_at_least, cost.cost_at_most) == (True, lost, lost)
    assert all(solution.profit * (1 - 1e-4) <= profit <= together * (1 + 1e-4) for profit in each)
    assert assessment.today.profit == pytest.approx(EXPECTED["i2-flat"]["profit"], rel=1e-4)


@pytest.mark.parametrize("unproven", ["with the rule", "without it"])
def test_an_unproven_solve_makes_a_rules_cost_a_range_around_the_truth(unproven):
    instance, hurried = (
        reference("i2", rules={"no_dominated_plan": True}),
        SolverOptions(time_limit=1e-9),
    )
    truth = EXPECTED["i2"]["profit"] - solve(instance).profit
    first, second = (hurried, SolverOptions())[:: 1 if unproven == "with the rule" else -1]
    (cost,) = assess_table(instance, solve(instance, first), Confidence(), second).rule_costs
    assert not cost.proven
    assert 0 <= cost.cost_at_least <= truth + 0.01 <= cost.cost_at_most + 0.02


def test_with_no_spread_the_chosen_table_always_wins():
    solution, assessment = assessed(reference("i2"), draws=3, spread=0)
    result = assessment.robustness
    assert (result.chosen.best_share, result.chosen.worst_regret) == (1, 0)
    assert list(result.profit_range.values()) == pytest.approx([solution.profit] * 5)


@pytest.mark.slow
def test_draws_are_seeded_and_the_safest_table_has_the_least_regret():
    instance = reference("i1", plans=2)
    first, again, other = (
        assessed(instance, draws=6, spread=1.5, seed=seed)[1].robustness for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first.chosen.best_share < 1
    assert 0 < first.least_regret.worst_regret <= first.chosen.worst_regret
    assert list(first.profit_range.values()) == sorted(first.profit_range.values())
