"""A run with stations from the command line: its folder, its study, and the commands after it."""

import json
import shutil
from datetime import date

import duckdb
import polars as pl
import pytest

from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.report.calibrated.budget import last_budget_table
from support.cli import Project, answer, call
from support.fleets import calendar, saved, settings_file, since

HELD = ("rules.max_price_change_percent=0", "study.workers=1", "segments.count=2")
TO_MAY = calendar(last=date(2025, 5, 31), members=150).with_columns(amount=20)


@pytest.fixture(scope="module")
def operator(tmp_path_factory, prefect):
    root = tmp_path_factory.mktemp("with-stations")
    (root / "trips").mkdir()
    log = TO_MAY.filter(~since(4))
    saved(root / "trips", pl.concat([log, log[9:10].with_columns(customer_id=pl.lit("twice"))]))
    cars = log.select(vehicle="vehicle_id", station="station").unique().sort("vehicle")
    project = Project(root, prefect.url)
    project.settings = (*HELD, f"source.fleet={saved(root, cars[:-1], 'fleet.csv')}")
    project.options = ("--config", settings_file(root), *(f"--set={x}" for x in project.settings))
    project.result = project.run(*project.options, command=("study", "fleet"))
    return project


@pytest.fixture
def moved(operator, tmp_path, prefect):
    shutil.copytree(operator.root, tmp_path / "moved", symlinks=True)
    return Project(tmp_path / "moved", prefect.url)


def test_the_fleet_has_its_stage_its_check_and_its_files(operator):
    result, market = operator.result, operator.result["market"]
    assert (result["stages"]["fleet"], result["bound"], result["vehicles"]) == ("ran", None, 6)
    said = " ".join(result["warnings"])
    assert "'checks.fleet': Trips on a car that another booking has at that time: 1," in said
    assert "Cars that have trips and are not in fleet.csv" in said
    for name, rows in (("stations", market["fleet"]["stations"]), ("budget", market["budget"])):
        sheet = pl.read_csv(operator.latest / f"{name}.csv").drop("note").to_dicts()
        assert sheet == [pytest.approx(row, abs=1e-4) for row in rows]
    report = (operator.latest / "report.html").read_text()
    for words in ("lost for want of a car", "The stations, by margin", "one car fewer", "budget"):
        assert words in report


def test_the_study_has_a_row_for_each_size(operator):
    rows = operator.result["studies"]["fleet"]
    assert [row["cars"] for row in rows] == [4, 5, 6, 7, 8]
    assert rows[2]["profit"] == pytest.approx(operator.result["market"]["today"]["profit"])
    stations = operator.result["market"]["fleet"]["stations"]
    for row, key in ((rows[1], "one_fewer"), (rows[3], "one_more")):
        best = max(each[key] for each in stations if each[key] is not None)
        assert row["profit"] - rows[2]["profit"] == pytest.approx(best, abs=25)
    lost = [row["trips_lost"] for row in rows]
    assert lost == sorted(lost, reverse=True)


def test_plates_are_only_in_the_warehouse(operator, prefect):
    run_id = operator.manifest()["flow_run_id"]
    seen = [json.dumps(prefect.of_flow_run(what, run_id)) for what in ("logs", "artifacts")]
    assert all(f'"{key}"' in seen[1] for key in ("budget", "stations"))
    for file in operator.latest.resolve().rglob("*.*"):
        if file.suffix == ".parquet":
            seen.append(pl.read_parquet(file).write_json())
        elif file.suffix != ".duckdb":
            seen.append(file.read_text(errors="replace"))
    assert not any("XY-MILL" in text or "XY-PARK" in text or "XY-QUAY" in text for text in seen)
    with duckdb.connect(operator.latest / "warehouse.duckdb", read_only=True) as db:
        assert db.sql("SELECT count(DISTINCT vehicle) FROM trips").fetchall() == [(6,)]


def evaluated(folder, sheet, *more):
    return call("evaluate", folder / "plans.csv", "--instance", folder, "--fleet", sheet, *more)


def test_an_edited_sheet_is_scored_published_and_compared(operator, moved):
    sheet = pl.read_csv(moved.latest / "stations.csv").with_columns(new_cars=pl.Series([2, 2, 1]))
    sheet.write_csv(file := moved.root / "cars.csv", separator=";")
    scored = answer(evaluated(moved.latest, file, "--json"))
    assert (scored["vehicles"], scored["departures"], scored["warnings"]) == (5, [], [])
    run = moved.run(*operator.options, "--fleet", file, "--set", "model.goal=trips")
    assert (run["stages"]["fleet"], run["status"]) == ("cached", "chosen")
    assert (run["profit"], run["chosen"]["optimiser_cars"]) == (scored["profit"], [1, 2, 3])
    assert run["chosen"]["goal_given_up"] == pytest.approx(-run["market"]["gain"]["amount"])
    again = call("evaluate", moved.latest / "plans.csv", "--instance", moved.latest).stdout
    assert "Add 1 car: 1 at Mill. Remove 2 cars: 2 at Quay." in " ".join(again.split())
    compared = " ".join(call("compare", "--workdir", moved.root).stdout.split())
    assert "Goal profit trips Trips a month" in compared
    assert "Vehicles 6 5 −16.7% Trips lost for want of a car" in compared

    def trial(folder, name):
        return answer(call("trial", folder, "--share", 0.5, "--out", moved.root / name, "--json"))

    in_money, in_trips = trial(operator.latest, "a.csv"), trial(moved.latest, "b.csv")
    assert in_trips["sizes"] == in_money["sizes"]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("Mil,2", "row 1: the log has no station 'Mil'. Did you mean 'Mill'?"),
        ("Mill,0", "A station needs a car"),
        ("Mill,1.5", "must be a whole number"),
        ("Mill,2\nmill,3", "has a row already"),
    ],
)
def test_a_sheet_that_cannot_be_right(operator, rows, words, tmp_path):
    (tmp_path / "cars.csv").write_text(f"station,new_cars\n{rows}\n")
    refused = evaluated(operator.latest, tmp_path / "cars.csv")
    assert (refused.returncode, words in refused.stderr) == (2, True)


def test_the_next_run_sets_the_budget_beside_what_happened(operator, moved):
    saved(moved.trips, TO_MAY)
    entry = f'price_history=[{{ until = 2025-03-31, run = "{moved.latest.resolve().name}" }}]'
    moved.recomputed(*operator.settings, entry, config=moved.root / "fareplan.toml")
    hindsight = moved.results.model.reviewed.read("hindsight.json", Hindsight)
    found = hindsight.model_dump()["budget"]
    assert [each["month"] for each in found] == ["2025-04", "2025-05"]
    for month, each, planned in zip(
        (4, 5), found, operator.result["market"]["budget"], strict=False
    ):
        log = TO_MAY.filter(since(month), ~since(month + 1))
        assert (each["budget_trips"], each["budget_profit"]) == (
            planned["trips"],
            planned["profit"],
        )
        fees, costs = each["revenue"] - 20 * len(log), each["revenue"] - each["profit"]
        assert (each["trips"], 0 < fees < 1500) == (len(log), True)
        assert 0 < costs - 6 * 250 - 0.1 * log["distance_km"].sum() < 150  # for the members
    assert [row[0] for row in last_budget_table(hindsight).rows] == ["2025-04", "2025-05"]
