"""What a reader of the report would trip on."""

from fareplan.api import SolverOptions, solve
from fareplan.pricing.solving.rules import Rules, each_rule
from fareplan.report.formats import change, count, percent
from fareplan.report.paper.outcome import best_menus_table
from fareplan.settings.root import Settings
from fareplan.studies.catalogue import studies_named
from support.problems import reference


def test_nothing_has_a_sign():
    assert (count(-0.2), percent(-1e-9), change(1e6, 1e6 - 1e-3)) == ("0", "0.0%", "0.0%")


def test_no_percentage_is_taken_of_a_loss():
    assert (change(-100, -50), change(0, 5), change(100, -50)) == (
        "from a loss",
        "from 0",
        "−150.0%",
    )


def test_rules_are_shown_with_labels_for_keys():
    limits = [{"plan": 3, "attribute": "free_km", "at_least": 2}]
    limits += [{"attribute": "minute_fee_low_peak", "at_most": 0.15}]
    assert [rule.label for rule in each_rule(Rules(limits=limits))] == [
        "Plan 3, free km a trip: at least 2",
        "Every plan, per minute: low-demand area, peak: at most 0.15",
    ]


def test_the_best_menus_show_only_what_differs():
    solution = solve(reference("i1"), SolverOptions(best_menus=2))
    best, second = solution.best_menus
    changed = best.plans[1].model_copy(update={"km_fee": 0.45})
    tied = second.model_copy(update={"plans": (changed, *best.plans[::-2]), "profit": best.profit})
    table = best_menus_table(solution.model_copy(update={"best_menus": (best, tied)}))
    assert table.rows[1:] == (
        ("No. 2", "Plan 2, per km: 0.45 instead of 0.60", count(best.profit), "a tie"),
    )


def test_each_of_the_papers_studies_has_its_caveat():
    assert all(study.caveat for study in studies_named("all", Settings()))
