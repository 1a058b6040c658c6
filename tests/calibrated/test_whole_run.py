"""A calibrated run from the command line: its folder, report, artifacts, cache and studies."""

import html
import json
import re
import shlex
import shutil

import duckdb
import polars as pl
import pytest
from fastapi.testclient import TestClient

from fareplan import api
from fareplan.explore.app import explorer
from fareplan.samples.operator import write_operator
from fareplan.settings.load import load_settings
from fareplan.studies.catalogue import studies_named
from support.browser import LAYOUT_FAULTS, opened, sheets_of_the_first_page
from support.cli import Project, answer, call
from support.markets import OPERATOR, RELEASED

AWKWARD = "<script>alert(1)</script> =|*"
STAGES = (
    "ingest clean classify assign segment bills members measure calibrate search explain report"
)


@pytest.fixture(scope="module")
def operator(tmp_path_factory, prefect):
    root = tmp_path_factory.mktemp("calibrated")
    (root / "trips").mkdir()
    write_operator(root / "log.parquet", customers=200)
    log = pl.read_parquet(root / "log.parquet").with_columns(
        customer_id="member-" + pl.col("customer_id"),
        plan=pl.col("plan").replace("Regular", AWKWARD),
    )
    log.write_csv(root / "trips" / "log.csv")
    text = OPERATOR.read_text().replace("Regular", AWKWARD).replace("max_bill_rise", "# ")
    text += "\n[market]\n" + "".join(f"{k} = {json.dumps(x)}\n" for k, x in RELEASED.items())
    (root / "settings.toml").write_text(re.sub(r"max_changes = \d+", "max_changes = 1", text))
    project = Project(root, prefect.url)
    project.result = project.run("--config", root / "settings.toml")
    return project


def test_it_keeps_the_papers_keys_and_adds_the_market(operator, first_run):
    result = operator.result
    added = {
        "market",
        "advice",
        "leavers",
        "joiners",
        "by_changes",
        "goal",
        "revenue",
        "trips_made",
    }
    assert result.keys() - first_run.result.keys() == added
    assert first_run.result.keys() <= result.keys()
    released = {"log", "estimate", "learning", "gain", "today", "menu"}
    assert result["market"].keys() == released | {
        "goal",
        "fleet",
        "bolder",
        "budget",
        "budget_basis",
    }
    assert (result["status"], list(result["stages"])) == ("heuristic", STAGES.split())
    assert result["today"]["profit"] < result["profit"] == result["market"]["menu"]["profit"]
    assert sum(result["profit_by_source"].values()) == pytest.approx(result["profit"])


def test_its_folder_scores_any_table_wherever_it_is_moved(operator, tmp_path):
    folder = shutil.copytree(operator.latest, tmp_path / "moved")
    scored = answer(call("evaluate", folder / "plans.csv", "--instance", folder, "--json"))
    assert (scored["market"], scored["departures"]) == (operator.result["market"], [])
    assert AWKWARD in call("evaluate", folder / "plans.json", "--instance", folder, "-v").stdout
    assert api.solve(api.read_instance(folder)).plans == api.read_menu(folder)
    (folder / "member_trips.parquet").write_bytes(b"PAR1")
    with pytest.raises(api.InputError, match=r"member_trips\.parquet: missing or damaged"):
        api.read_instance(folder)


def test_ids_and_each_members_bill_are_only_in_the_warehouse(operator, prefect):
    run_id = operator.manifest()["flow_run_id"]
    seen = [json.dumps(prefect.of_flow_run(what, run_id)) for what in ("logs", "artifacts")]
    assert all(key in seen[1] for key in ("who-pays-more", "how-sure", "bring most"))
    for file in operator.latest.iterdir():
        if file.suffix == ".parquet":
            assert pl.String not in pl.read_parquet(file).dtypes
        elif file.suffix != ".duckdb":
            seen.append(file.read_text())
    assert not any("member-S" in text for text in seen)
    log = operator.result["market"]["log"]
    with duckdb.connect(operator.latest / "warehouse.duckdb", read_only=True) as db:
        by_members = "SELECT count(*), sum(bill_today * months) / 6 FROM members"
        revenue = log["revenue"] - log["fares_billed"] + log["fares_computed"]
        assert db.sql(f"{by_members} WHERE customer LIKE 'member-S%'").fetchall() == [
            (200, pytest.approx(revenue, rel=1e-4))
        ]
        matched = (
            "SELECT avg((abs(fare - amount) < 0.006)::INT) FROM bills JOIN trips USING (trip_id)"
        )
        assert db.sql(matched).fetchall() == [(pytest.approx(log["share_within_10_percent"]),)]


def test_the_report_in_a_browser(operator):
    with opened((operator.latest.resolve() / "report.html").as_uri()) as page:
        for width in (360, 800, 1440):
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(LAYOUT_FAULTS) == []
        for words in ("Today → new", "today's profit", "Who pays more", "Typical", "rests on"):
            assert page.get_by_text(words).first.bounding_box()["y"] < 900
        assert AWKWARD in page.inner_text(".board")
        board = page.inner_text(".board").replace("zones.csv", "")
        logged = len(pl.read_parquet(operator.root / "log.parquet"))
        assert f"From {logged:,} trips in all zones, 2025-01..2025-06." in board
        assert not re.search(r"\w[._][a-z]|Jenks|likelihood|elasticit", board)
        assert sheets_of_the_first_page(page) == 1


def test_the_pages_command_publishes_its_table_from_the_cache(operator, tmp_path, prefect):
    shutil.copytree(operator.root, tmp_path / "moved", symlinks=True)
    project, typed = Project(tmp_path / "moved", prefect.url), {"1.km_fee": 0.5, "usage": -0.2}
    with TestClient(explorer(project.latest), base_url="http://127.0.0.1") as page:
        download = page.get("/menu.csv", params=typed)
        shown = page.get("/answer", params=typed).json()
    _, _, *words = shlex.split(html.unescape(shown["parts"]["command"]))
    (menu := tmp_path / words[words.index("--menu") + 1]).write_bytes(download.content)
    assert f'filename="{menu.name}"' in download.headers["content-disposition"]
    words[words.index(menu.name)] = menu
    assert words[-4:-2] == ["--set", "market.usage_elasticity=-0.2"]
    under_its_own = answer(call("run", *words[:-4], "--json", env=project.env))
    assert [s for s, state in under_its_own["stages"].items() if state == "ran"] == [
        "calibrated_choice",
        "report",
    ]
    assert (under_its_own["status"], api.read_menu(project.latest)) == (
        "chosen",
        api.read_menu(menu),
    )
    assert (
        under_its_own["chosen"]["given_up"] == operator.result["profit"] - under_its_own["profit"]
    )
    with TestClient(explorer(project.latest), base_url="http://127.0.0.1") as page:
        theirs = page.get("/answer?base=optimiser").json()
    assert theirs["profit"] == pytest.approx(operator.result["profit"])
    assert re.search(r"(?s)Today.*Optimiser&#39;s.*Published.*This", theirs["parts"]["details"])
    said = " ".join(under_its_own["warnings"])
    assert "saved under a usage elasticity of -0.20" in said
    assert "Casual's 'per km' is above 0.39" in said
    with duckdb.connect(project.latest / "warehouse.duckdb", read_only=True) as db:
        assert db.sql("SELECT km_fee, status FROM plans, run LIMIT 1").fetchall() == [
            (0.5, "chosen")
        ]
    artifacts = prefect.of_flow_run("artifacts", project.manifest()["flow_run_id"])
    assert "0.30 → 0.50" in json.dumps(artifacts, ensure_ascii=False)


def test_another_elasticity_and_the_frontier_leave_the_trips_cached(operator, tmp_path, prefect):
    shutil.copytree(operator.root, tmp_path / "moved", symlinks=True)
    project = Project(tmp_path / "moved", prefect.url)
    changes = ("--config", project.root / "settings.toml", "--set", "market.usage_elasticity=-0.3")
    changes[1].write_text(changes[1].read_text().replace("max_changes", "# "))
    result = project.run(*changes, command=("study", "frontier"))
    ran = [stage for stage, state in result["stages"].items() if state == "ran"]
    assert ran == ["calibrate", "search", "explain", "report"]
    points = [row for row in result["studies"]["frontier"] if row["status"] == "heuristic"]
    profits, members = ([row[key] for row in points] for key in ("profit", "members"))
    assert len(points) >= 4
    assert (profits, members) == (sorted(profits, reverse=True), sorted(members))
    compared = call("compare", "--workdir", project.root).stdout
    assert "market.usage_elasticity" in compared


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--percent=0.2", "is in percent"),
        ("--from=2026-04-15", "the first of a month"),
        ("--share=0.0001", "shows nothing without 30 of them in it"),
    ],
)
def test_a_trial_that_cannot_work_writes_nothing(operator, option, words, tmp_path):
    refused = call("trial", operator.latest, option, "--out", tmp_path / "trial.csv")
    assert (refused.returncode, words in refused.stderr) == (2, True)
    assert not (tmp_path / "trial.csv").exists()


def test_a_trials_entry_works_in_settings_in_another_folder(operator, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    entry = answer(call("trial", operator.latest, "--out", "group.csv", "--json"))["entry"]
    (elsewhere := tmp_path / "elsewhere").mkdir()
    (elsewhere / "next.toml").write_text(f"{OPERATOR.read_text()}\n{entry}")
    monkeypatch.chdir(elsewhere)
    (pasted,) = load_settings(elsewhere / "next.toml").price_history
    assert (tmp_path / "group.csv").samefile(pasted.members)


def test_studies_say_when_they_do_not_apply():
    with pytest.raises(api.InputError, match="'betas' does not apply to the calibrated model"):
        studies_named("betas", load_settings(OPERATOR))
    with pytest.raises(api.InputError, match="'frontier' does not apply to the paper's model"):
        studies_named("frontier", load_settings())
    names = [study.name for study in studies_named("all", load_settings(OPERATOR))]
    assert names == ["frontier", "flat-rate", "fleet", "zones"]
