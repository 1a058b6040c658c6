"""`fareplan.api`: every name as it was first released, and `run`."""

import json
import logging
import os
import shutil

import numpy as np
import pytest

from fareplan import api
from support.cli import python
from support.problems import EXPECTED, INSTANCES, STORED_RUN


def test_every_name_works_as_version_1_offered_it(tmp_path):
    instance = api.read_instance(path=str(INSTANCES / "i1.json"))
    assert api.Instance.model_validate(json.loads((INSTANCES / "i1.json").read_text())) == instance
    assert len({instance, api.read_instance(INSTANCES / "i1.json")}) == 1
    assert instance.levels.grid()[3] == (0.1, 0.18)
    assert instance.segments[0].betas[:3] == (-0.00962, 0.0714, -0.5)

    options, seen = (
        api.SolverOptions(
            method="screen", time_limit=60, gap=1e-4, best_menus=2, step_time_limit=None
        ),
        [],
    )
    solution = api.solve(instance=instance, options=options, on_progress=seen.append)
    assert isinstance(solution, api.Solution)
    assert solution.profit == pytest.approx(EXPECTED["i1"]["profit"]) == seen[-1].profit
    assert api.solve(instance).plans == solution.plans == solution.best_menus[0].plans
    assert (solution.status, solution.method, solution.best_menus_proven) == (
        "optimal",
        "screen",
        True,
    )
    stored = json.loads((STORED_RUN / "plans.json").read_text())
    around_it = {"format_version", "note", "currency", "today", "rule_costs", "robustness"}
    released = {key: stored[key] for key in stored.keys() - around_it}
    assert api.Solution(**released, seconds=0, progress=()).profit == stored["profit"]

    plan = api.Plan.of(values=[30, 0, 0.6, 0.1, 0.12, 0.14, 0.16], name="A")
    parts = {
        "registration_fee": 30,
        "free_km": 0,
        "km_fee": 0.6,
        "minute_fee": (0.1, 0.12, 0.14, 0.16),
    }
    assert plan == api.Plan(name="A", **parts)
    assert plan.values == (30, 0, 0.6, 0.1, 0.12, 0.14, 0.16)
    assert api.Plan.of(plan.values).model_dump() == parts

    (tmp_path / "menu.json").write_text(solution.model_dump_json())
    evaluation = api.evaluate(instance=instance, plans=api.read_menu(path=tmp_path / "menu.json"))
    assert isinstance(evaluation, api.Evaluation)
    assert (evaluation.profit, evaluation.departures) == (pytest.approx(solution.profit), ())
    assert evaluation.steps[0].model_dump().keys() == {
        "plan",
        "attribute",
        "now",
        "to",
        "profit_change",
    }

    with pytest.raises(api.InputError, match="no such file") as refused:
        api.read_instance(tmp_path / "nothing.json")
    assert isinstance(refused.value, ValueError)


def test_importing_it_does_not_import_prefect():
    assert python("import sys, fareplan.api; print('prefect' in sys.modules)").strip() == "False"


@pytest.fixture
def in_the_work_folder(warm, monkeypatch):
    monkeypatch.setattr(os, "environ", warm.env)
    monkeypatch.chdir(warm.root)
    return warm


def test_run_publishes_and_shows_as_a_table(in_the_work_folder, caplog):
    name = "<b>Basic</b>"
    overrides = {
        "segments.count": np.int64(4),
        "segments.max_count": 4,
        "current_plans": [api.Plan.of([5, 0, 0.3, *[0.2] * 4], name)],
        "rules.keep": [name],
        "areas.low_max_trips": None,
    }
    shutil.move("trips", "-= my trips")
    with caplog.at_level(logging.INFO, "fareplan"):
        result = api.run(trips="-= my trips", overrides=overrides)
    assert "clean: cached" in caplog.messages
    assert result.output_dir == in_the_work_folder.latest.resolve()
    assert result.plans == api.read_menu(result.output_dir)
    instance = api.read_instance(result.output_dir)
    assert len(instance.segments) == 4
    assert result.profit == pytest.approx(api.solve(instance).profit)
    assert "&lt;b&gt;Basic&lt;/b&gt;</th>" in result._repr_html_()
    assert str(result).splitlines()[3].split()[:3] == ["Per", "km", "0.30"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"overrides": {"segment.count": 4}}, "Did you mean 'segments.count'"),
        ({"trips": ["nowhere.csv"]}, "nowhere.csv: there is no such file"),
        ({"trips": []}, "empty list"),
        ({"config": "nowhere.toml"}, "nowhere.toml: there is no such file"),
    ],
)
def test_run_raises_input_errors(arguments, message, tmp_path):
    with pytest.raises(api.InputError, match=message):
        api.run(workdir=tmp_path, **arguments)
