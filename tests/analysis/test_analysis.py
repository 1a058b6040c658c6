"""What-ifs, rule costs, drawn coefficients and the GBFS export."""

import json
from datetime import UTC, datetime

import jsonschema
import pytest

from fareplan.analysis.assessment import assess_menu
from fareplan.api import Plan, SolverOptions, evaluate, solve
from fareplan.pricing.checker import payable_km
from fareplan.pricing.plan import ATTRIBUTES
from fareplan.report.gbfs import gbfs_warnings, pricing_plans
from fareplan.settings.pricing import Confidence
from fareplan.settings.root import Settings
from support.library import shared
from support.problems import EXPECTED, best_profit_of, random_instance, reference

OFF_GRID = (
    Plan.of([12.5, 1, 0.33, 0.2, 0.11, 0.16, 0.09], "Odd"),
    Plan.of([0, 3, 0.7, *[0.25] * 4]),
)


@pytest.mark.parametrize("name", EXPECTED)
def test_evaluate_gives_the_reference_profits(name):
    evaluation = evaluate(reference(name), [Plan.of(values) for values in EXPECTED[name]["menu"]])
    assert evaluation.profit == pytest.approx(EXPECTED[name]["profit"], rel=1e-4)
    assert evaluation.departures == ()


@pytest.mark.parametrize("seed", range(4))
def test_a_menu_off_the_grid(seed):
    instance = random_instance(seed, plans=3, free_km_basis="each_trip", nest_scale=0.7)
    evaluation = evaluate(instance, OFF_GRID)
    assert evaluation.profit == pytest.approx(best_profit_of(instance, OFF_GRID))
    assert "the menu has 2 plans, not 3" in evaluation.departures


def test_each_step_is_what_scoring_the_moved_menu_gives():
    instance = reference("i6")
    base = evaluate(instance, OFF_GRID[:1])
    assert [(s.now, s.to) for s in base.steps if s.attribute == "km_fee"] == [
        (0.33, 0.3),
        (0.33, 0.6),
    ]
    assert len(base.steps) == 14
    for step in base.steps:
        values = list(OFF_GRID[0].values)
        values[ATTRIBUTES.index(step.attribute)] = step.to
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
    return solution, assess_menu(instance, solution, Confidence(**confidence), SolverOptions())


def test_what_the_rules_cost_and_todays_profit():
    today = [Plan.of(values).model_dump() for values in EXPECTED["i2-flat"]["menu"]]
    rules = {"no_dominated_plan": True, "off_peak_not_dearer": True}
    solution, assessment = assessed(reference("i6", rules=rules, current_plans=today))
    together, *each = (cost.profit_without for cost in assessment.rule_costs)
    assert together == pytest.approx(EXPECTED["i6"]["profit"], rel=1e-4)
    assert len(each) == 2
    assert all(solution.profit * (1 - 1e-4) <= profit <= together * (1 + 1e-4) for profit in each)
    assert assessment.today.profit == pytest.approx(EXPECTED["i2-flat"]["profit"], rel=1e-4)


def test_with_no_spread_the_chosen_menu_always_wins():
    solution, assessment = assessed(reference("i2"), draws=3, spread=0)
    result = assessment.robustness
    assert (result.chosen.best_share, result.chosen.worst_regret) == (1, 0)
    assert list(result.profit_range.values()) == pytest.approx([solution.profit] * 5)


def test_draws_are_seeded_and_the_safest_menu_has_the_least_regret():
    first, again, other = (
        assessed(reference("i2"), draws=6, spread=1.5, seed=seed)[1].robustness
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert first.chosen.best_share < 1
    assert 0 < first.least_regret.worst_regret <= first.chosen.worst_regret
    assert list(first.profit_range.values()) == sorted(first.profit_range.values())


def feed(plans, instance):
    return pricing_plans(plans, instance, Settings(currency="usd"), datetime.now(UTC))


def test_the_gbfs_export_is_valid():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = feed(OFF_GRID, reference("i2"))
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())
    assert len({entry["plan_id"] for entry in exported["data"]["plans"]}) == 8


def gbfs_fare(entry, km, minutes):
    """As the specification has it: a rate is charged at the start of each interval."""
    parts = ((entry["per_km_pricing"], km), (entry["per_min_pricing"], minutes))
    return entry["price"] + sum(
        part["rate"] * len(range(part["start"], amount, part["interval"]))
        for pricing, amount in parts
        for part in pricing
    )


@pytest.mark.parametrize(("km", "minutes"), [(1, 4), (3, 17), (12, 40)])
def test_a_trip_priced_from_the_export_costs_what_the_model_bills(km, minutes):
    instance = reference("i2", registration_months=5)
    segment = instance.segments[0].model_copy(update={"km_per_trip": (km,) * 4})
    entries = iter(feed(OFF_GRID, instance)["data"]["plans"])
    for plan in OFF_GRID:
        for t, entry in zip(range(4), entries, strict=False):
            bill = plan.minute_fee[t] * minutes + plan.km_fee * payable_km(
                instance, segment, t, plan.free_km
            )
            assert gbfs_fare(entry, km, minutes) == pytest.approx(bill)
            assert entry["_monthly_fee"] == plan.registration_fee / 5
            assert f"{plan.registration_fee / 5:.2f} USD a month" in entry["description"][0]["text"]


def test_free_km_that_gbfs_cannot_express_get_a_warning():
    assert gbfs_warnings(OFF_GRID) == []
    assert "2.5 free km of Plan 1" in gbfs_warnings([Plan.of([0, 2.5, *[1] * 5])])[0]
