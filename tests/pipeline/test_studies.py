"""What must hold in a study, wherever it is solved."""

import csv
from itertools import pairwise

import pytest

from fareplan.api import InputError, SolverOptions, solve
from fareplan.paper.betas import recipe_betas
from fareplan.settings.load import changed
from fareplan.settings.root import Settings
from fareplan.studies.catalogue import studies_named
from fareplan.studies.scenario import Question, answer
from support.problems import reference


def answers(instance, changes):
    base = solve(instance).plans
    options = SolverOptions(gap=3e-3)
    return [
        answer(
            Question(instance=instance.model_copy(update=change), options=options, base_table=base)
        )
        for change in changes
    ]


@pytest.mark.parametrize("name", ["i1", "i4", "i7-price-sensitive"])
def test_a_flat_rate_never_beats_free_rates(name):
    free, flat = answers(reference(name), [{}, {"flat_minute_fee": True}])
    assert flat.profit <= free.bound
    assert (free.base_menu_allowed, flat.base_menu_allowed) == (True, False)


@pytest.mark.slow
def test_profit_never_rises_with_the_fleet_nor_with_less_capacity():
    instance = reference("i2")
    fleets = [{"vehicles_per_customer": 0.02 * factor} for factor in (0.25, 0.5, 1, 2, 4)]
    capacities = [
        {"capacity": [share * o for o in instance.capacity]} for share in (1, 0.8, 0.6, 0.4, 0.2)
    ]
    for changes in (fleets, capacities):
        results = answers(instance, changes)
        assert all(after.profit <= before.bound for before, after in pairwise(results))
        assert all(result.base_menu_profit <= result.bound + 1e-6 for result in results)
        assert results[-1].profit < 0.7 * results[0].profit


def test_the_catalogue_is_the_papers():
    studies = {study.name: study for study in studies_named("all", Settings())}
    sizes = {
        "flat-rate": 10,
        "segments": 8,
        "fleet": 5,
        "capacity": 5,
        "betas": 20,
        "zones": 9,
        "plans": 10,
    }
    assert {name: len(study.scenarios) for name, study in studies.items()} == sizes
    varied = {
        name: [changed(Settings(), s.changes) for s in study.scenarios]
        for name, study in studies.items()
    }
    assert [s.costs.vehicles_per_customer for s in varied["fleet"]] == [
        0.005,
        0.01,
        0.02,
        0.04,
        0.08,
    ]
    assert {s.coefficients.km_fee_scale for s in varied["segments"]} == {0.14 / 0.35}


@pytest.mark.parametrize(
    "vary", ["menu.levels.minute_fee=[0.1, 0.2],[1, 2]", "menu.levels={km_fee=[1]},{free_km=[9]}"]
)
def test_sweeping_the_levels_keeps_the_same_customers(vary):
    (sweep,) = studies_named("sweep", Settings(), vary)
    segments = reference("i2").segments
    every = [Settings(), *(changed(Settings(), scenario.changes) for scenario in sweep.scenarios)]
    assert len({s.menu.levels for s in every}) == 3
    assert len({recipe_betas(segments, s.menu.levels, s.coefficients) for s in every}) == 1


@pytest.mark.parametrize(
    ("name", "vary", "message"),
    [
        ("fleets", None, "Did you mean 'fleet'"),
        ("sweep", None, "--vary"),
        ("sweep", "costs.fuel=1,2", "costs.fuel_per_km"),
        ("sweep", "menu.plans=1,0", "'menu.plans' should be greater"),
        ("sweep", "schedule.cron=1", "cannot be swept"),
    ],
)
def test_a_wrong_study_is_refused_before_any_work(name, vary, message):
    with pytest.raises(InputError, match=message):
        studies_named(name, Settings(), vary)


def test_a_sweep_survives_a_failed_scenario_and_is_cached(warm, prefect):
    sweep = ("study", "sweep", "--vary", "menu.plans=1,100,3")
    first = warm.run("--set", "study.workers=1", command=sweep)
    one, failed, three = first["studies"]["sweep"]
    assert [row["status"] for row in (one, failed, three)] == ["optimal", "failed", "optimal"]
    assert "100 distinct plans" in failed["error"]
    assert (three["profit"], three["base_menu_loss"]) == (first["profit"], 0)
    with (warm.latest / "studies" / "sweep.csv").open(encoding="utf-8") as file:
        assert [row["scenario"] for row in csv.DictReader(file)] == ["1", "100", "3"]
    assert (warm.latest / "studies" / "sweep.png").read_bytes().startswith(b"\x89PNG")
    assert "Study: Sweep of menu.plans" in (warm.latest / "report.html").read_text()
    artifacts = prefect.of_flow_run("artifacts", warm.manifest()["flow_run_id"])
    assert "study-sweep" in {artifact["key"] for artifact in artifacts}

    again = warm.run(command=(*sweep[:3], "menu.plans=3,1"))["studies"]["sweep"]
    assert again == [three | {"cached": True}, one | {"cached": True}]
