"""A run's folder and its report, with text that would love to be something else."""

import csv
import html
import json
import shutil
from pathlib import Path

import duckdb
import pytest
from markdown_it import MarkdownIt

from fareplan.api import evaluate, read_instance, read_menu, solve
from fareplan.report.formats import Table
from support.browser import LAYOUT_FAULTS, opened
from support.cli import Project, answer, call
from support.logs import bookings, save

AWKWARD = ["<script>alert(1)</script>", "=1+1", "a|b [bold]$x$", 'O\'Hara "quay"']
PLAN_NAME = "=1+1 <i>|*x*"
SETTINGS = f"""
currency = "MXN"
[[current_plans]]
name = "{PLAN_NAME}"
registration_fee = 12
free_km = 1.5
km_fee = 0.3
minute_fee = [0.2, 0.2, 0.2, 0.2]
[rules]
keep = ["{PLAN_NAME}"]
no_dominated_plan = true
[confidence]
draws = 2
"""


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, prefect):
    root = tmp_path_factory.mktemp("awkward") / "it's <a> [work] {folder}"
    rows = bookings(1500, customers=150, stations=AWKWARD)
    save(root / "trips" / "=log {0} '1'.csv", [*rows, ["member-0001", "=cmd()", *rows[0][2:]]])
    (root / "settings.toml").write_text(SETTINGS)
    project = Project(root, prefect.url)
    project.result = project.run("--config", root / "settings.toml")
    return project


def test_the_json_contract(first_run):
    result = first_run.result
    assert (result["status"], result["rows_read"], result["trips_kept"]) == ("optimal", 1500, 1500)
    assert result["profit"] <= result["bound"] <= result["profit"] * 1.0001
    assert result["customers"] == len({row[0] for row in bookings(1500, customers=150)})
    assert result["segments"] == len(result["by_segment"])
    assert result["seconds"] > 0
    assert Path(result["output_dir"]) == first_run.latest.resolve()
    assert [list(plan) for plan in result["plans"]] == [
        ["registration_fee", "free_km", "km_fee", "minute_fee"]
    ] * 3


def test_the_folders_files_agree_with_each_other(first_run):
    folder, profit = first_run.latest, pytest.approx(first_run.result["profit"])
    instance = read_instance(folder)
    assert solve(instance).profit == profit
    for menu in ("plans.json", "plans.csv"):
        assert evaluate(instance, read_menu(folder / menu)).profit == profit
    with duckdb.connect(folder / "warehouse.duckdb", read_only=True) as db:
        assert db.sql("SELECT sum(profit) FROM plans").fetchall() == [(profit,)]
        by_trips = db.sql("SELECT segment, trip_type, count(*) FROM trips GROUP BY ALL").fetchall()
        by_demand = db.sql(
            "SELECT segment, trip_type, trips_a_month FROM demand WHERE trips_a_month > 0"
        )
        assert sorted(by_trips) == sorted(by_demand.fetchall())
    manifest = first_run.manifest()
    assert (manifest["format_version"], manifest["settings"]["costs"]["fuel_per_km"]) == (1, 0.08)
    assert manifest["packages"]["duckdb"] == duckdb.__version__
    assert "synthetic" not in (folder / "report.html").read_text().lower()


def test_the_warehouse_is_in_the_format_of_duckdb_1_0(first_run):
    header = (first_run.latest / "warehouse.duckdb").read_bytes()[8:20]
    assert header == b"DUCK" + (64).to_bytes(8, "little")


def test_cautions_come_before_the_price_table(first_run):
    (caution,) = [text for text in first_run.result["warnings"] if "highest level" in text]
    page = html.unescape((first_run.latest / "report.html").read_text())
    assert (
        page.index(caution.partition(". ")[0]) < page.index("Prices in EUR") < page.index(caution)
    )
    assert f"{first_run.result['hours_per_vehicle_day']:.1f}</b>rental hours" in page


def test_a_chosen_menu_is_published_from_the_cache(first_run, warm):
    menu = Path(__file__).parents[2] / "data" / "examples" / "menu.toml"
    result, scored = warm.run("--menu", menu), evaluate(read_instance(warm.latest), read_menu(menu))
    assert [stage for stage, state in result["stages"].items() if state == "ran"] == [
        "choice",
        "report",
    ]
    assert (result["status"], result["profit"]) == ("chosen", scored.profit)
    assert result["chosen"]["given_up"] == first_run.result["profit"] - scored.profit
    assert result["chosen"]["departures"] == ["the table has 2 plans, not 3"]
    off_the_grid = sum("off the grid" in text for text in scored.departures)
    assert result["chosen"]["warnings"][0].endswith(f"the optimiser had: {off_the_grid}.")
    assert read_menu(warm.latest / "plans.csv") == read_menu(menu)
    feed = json.loads((warm.latest / "system_pricing_plans.json").read_text())
    assert len(feed["data"]["plans"]) == 8
    page = (warm.latest / "report.html").read_text()
    assert "The chosen price table" in page
    assert "Proven optimal" not in page
    refused = warm.call("--menu", menu.with_name("free-floating.toml"))
    assert (refused.returncode, "cannot bill 'trip_fee'" in refused.stderr) == (2, True)


def test_own_coefficients_replace_the_recipe(first_run, warm):
    own = shutil.copy(warm.latest / "coefficients.csv", warm.root / "own.csv")
    result = warm.run("--set", f"coefficients.file={own}")
    assert (result["profit"], result["note"]) == (first_run.result["profit"], "")
    assert "rule of thumb" in first_run.result["note"]


def test_text_stays_text_in_every_file(awkward):
    for name, column, expected in (
        ("zones.csv", "name", "'=1+1"),
        ("plans.csv", "plan", f"'{PLAN_NAME}"),
        ("unreadable_rows.csv", "start", "'=cmd()"),
    ):
        with (awkward.latest / name).open(encoding="utf-8") as file:
            assert expected in [row[column] for row in csv.DictReader(file)]
    with duckdb.connect(awkward.latest / "warehouse.duckdb", read_only=True) as db:
        assert {zone for (zone,) in db.sql("SELECT origin FROM trips").fetchall()} == set(AWKWARD)
    assert awkward.result["plans"][0]["name"] == PLAN_NAME
    shown = call("evaluate", awkward.latest / "plans.csv", "--instance", awkward.latest)
    assert PLAN_NAME in shown.stdout


def test_text_stays_text_in_markdown():
    cells = (*AWKWARD, PLAN_NAME, "![x](http://127.0.0.1/x) `a` \\ &amp;")
    tokens = MarkdownIt("js-default", {"html": True}).parse(Table("t", cells, (cells,)).markdown())
    inline = [token.children for token in tokens if token.type == "inline"][1:]
    assert [[(part.type, part.content) for part in cell] for cell in inline] == [
        [("text", c)] for c in cells
    ] * 2


def test_customer_ids_reach_only_the_warehouse(awkward, prefect):
    run_id = awkward.manifest()["flow_run_id"]
    seen = [
        json.dumps(prefect.of_flow_run(what, run_id)) for what in ("logs", "artifacts", "task_runs")
    ]
    seen += [f.read_text() for f in awkward.latest.iterdir() if f.suffix != ".duckdb"]
    assert "price-table" in seen[1]
    assert not any("member-" in text for text in seen)


def test_the_report_in_a_browser(awkward):
    with opened((awkward.latest.resolve() / "report.html").as_uri()) as page:
        for width in (1200, 720, 360):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate(LAYOUT_FAULTS) == []
        text = page.inner_text("body")
        assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    wanted = [
        *AWKWARD,
        PLAN_NAME,
        "Today → new, in MXN",
        "Proven optimal",
        "not estimated from real choices",
    ]
    wanted += [
        "Against today's plans",
        "What the rules cost",
        "Least regret",
        "logged trips, the GBFS feed's fares differ",
    ]
    assert [words for words in wanted if words not in text] == []


def test_runs_are_listed(first_run):
    (listed,) = answer(call("runs", "--workdir", first_run.root, "--json"))["runs"]
    assert listed["name"] == first_run.latest.resolve().name
    assert listed["name"] in call("runs", "--workdir", first_run.root).stdout
    assert call("compare", "nothing", "latest", "--workdir", first_run.root).returncode == 2
