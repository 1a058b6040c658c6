"""The checker accepts a true answer and refuses each kind of false one."""

import ast
from math import exp
from pathlib import Path

import pytest

from fareplan.api import Plan, solve
from fareplan.paper import checker
from fareplan.pricing.solving.solution import Allocation
from support.problems import changed, reference

INSTANCE = reference("i2")


@pytest.fixture(scope="module")
def answer():
    return solve(INSTANCE).model_dump(mode="json", include=set(Allocation.model_fields))


def edited(answer, *path_and_change):
    *path, last, change = path_and_change
    copy = target = Allocation.model_validate(answer).model_dump(mode="json")
    for key in path:
        target = target[key]
    target[last] = change(target[last])
    return Allocation.model_validate(copy)


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        (("profit", lambda profit: profit + 1), "eq. 1:"),
        (("plans", 0, "km_fee", lambda _: 0.59), "eqs. 2-5"),
        (("trips_served", 0, 0, 0, lambda trips: trips + 1), "eq. 8"),
        (("trips_served", 0, 0, 0, lambda trips: trips // 2), "eq. 10"),
        (("members_by_plan", 0, 0, lambda members: members + 1), "eqs. 15-16"),
        (("members_by_plan", 0, 0, lambda members: members - 1), "eqs. 15-16"),
        (("plans", 1, "minute_fee", lambda _: [0.18, 0.18, 0.18, 0.1]), "eq. 18"),
        (("trips_served", 0, 2, 3, lambda _: -1), "eqs. 23-24"),
    ],
)
def test_a_false_answer_is_refused(answer, edit, fault):
    with pytest.raises(checker.CheckFailed, match=fault):
        checker.check(INSTANCE, edited(answer, *edit))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"capacity": [100] * 4}, "eq. 9"),
        ({"flat_minute_fee": True}, "eqs. 45-46"),
        ({"plans": 4}, "not 4"),
        ({"rules": {"no_dominated_plan": True}}, "no_dominated_plan"),
        ({"rules": {"limits": [{"attribute": "minute_fee", "at_most": 0.1}]}}, "rules.limits"),
        ({"rules": {"keep": ["Plan 1"]}, "current_plans": [Plan.of([1] * 7)]}, "rules.keep"),
        (
            {"rules": {"max_price_change_percent": 5}, "current_plans": [Plan.of([1] * 7)]},
            "too far",
        ),
    ],
)
def test_an_answer_to_another_instance_is_refused(answer, changes, fault):
    with pytest.raises(checker.CheckFailed, match=fault):
        checker.check(changed(INSTANCE, **changes), Allocation.model_validate(answer))


def test_the_figures_add_up(answer):
    outcome = checker.check(INSTANCE, Allocation.model_validate(answer))
    assert sum(plan.total for plan in outcome.profit_by_plan) == pytest.approx(811997.05, abs=0.01)
    wanted = sum(
        sum(row.shares) * sum(segment.trips)
        for row, segment in zip(outcome.by_segment, INSTANCE.segments, strict=True)
    )
    assert outcome.trips + outcome.trips_turned_away == pytest.approx(wanted)


def test_the_checker_imports_only_data_types():
    tree = ast.parse(Path(checker.__file__).read_text())
    modules = {node.module for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    ours = {name.rsplit(".", 1)[1] for name in modules if name.startswith("fareplan")}
    assert ours == {"errors", "fleet_use", "instance", "parts", "plan", "rules", "solution"}


def test_a_nest_of_scale_one_is_plain_logit():
    utilities = [0.3, -1.2, 2.0]
    plain = [exp(u) / (1 + sum(map(exp, utilities))) for u in utilities]
    assert checker.shares(utilities, 1) == pytest.approx(plain)


def test_a_clone_wins_new_members_only_without_a_nest():
    def gain(scale):
        return sum(checker.shares([0.2, 0.2], scale)) - sum(checker.shares([0.2], scale))

    assert gain(1) > 0.15
    assert gain(1) > gain(0.5) > gain(0.1) > gain(1e-6)
    assert gain(1e-6) < 1e-6
