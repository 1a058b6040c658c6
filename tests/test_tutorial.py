"""docs/tutorial.md, followed to the letter."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import httpx

from fareplan.api import read_menu
from fareplan.settings.load import load_settings
from support.cli import environment
from support.gbfs_reader import read_fare
from support.markets import metered

TUTORIAL = (Path(__file__).parents[1] / "docs" / "tutorial.md").read_text(encoding="utf-8")
UNTIL_STOPPED = {"fareplan explore": "Explore ", "fareplan serve": "Next run: "}


def casual_off_by(folder, feed):
    """The share of trips that are more than 5% off."""
    trips = duckdb.read_parquet(str(folder / "member_trips.parquet"))
    errors = []
    casual = read_menu(folder)[0]
    for t, entry in enumerate(feed["data"]["plans"][:4]):
        some = trips.filter(f"trip_type = {t}").select("duration_min, distance_km")
        own = [metered(casual, *trip, t) for trip in some.fetchall()]
        errors += [*(read_fare(entry, *some.fetchnumpy().values()) / own - 1)]
    return sum(abs(error) > 0.05 + 1e-9 for error in errors) / len(errors)


def edited_and_saved(address, file):
    """Step 4: each price goes into the cell with that label. Returns the page."""
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        page, typed = client.get("").text, {}
        for value, plan, price in re.findall(r"([\d.]+) as (\w+)'s ([a-z ]+)[,.]", TUTORIAL):
            (cell,) = re.findall(rf'(?i)name="([^"]*)"[^>]*aria-label="{plan}, {price}"', page)
            typed[cell] = value
        assert len(typed) == 2
        file.write_bytes(client.get("menu.csv", params=typed).content)
    return page


def test_its_commands_work(tmp_path, prefect):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": environment(PREFECT_API_URL=prefect.url, PATH=path)}
    options |= {"shell": True, "text": True, "stdout": subprocess.PIPE}
    said = ""
    file_names = iter(re.findall(r"Save this as `(.*?)`", TUTORIAL))
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", TUTORIAL):
        if language == "toml":
            (tmp_path / next(file_names)).write_text(block)
            continue
        for command in block.splitlines():
            awaited = UNTIL_STOPPED.get(" ".join(command.split()[:2]))
            if awaited is None:
                said += subprocess.run(command, check=True, timeout=240, **options).stdout
                continue
            with subprocess.Popen(f"exec {command}", **options) as process:
                try:
                    said += (line := next(line for line in process.stdout if awaited in line))
                    if "explore" in command:
                        said += edited_and_saved(line.split()[-1], tmp_path / "menu.csv")
                finally:
                    process.send_signal(signal.SIGTERM)
                    process.communicate(timeout=60)

    (deployment,) = prefect.post("/deployments/filter", deployments={"name": {"any_": ["pricing"]}})
    httpx.delete(f"{prefect.url}/deployments/{deployment['id']}", timeout=60)
    manifest = json.loads((tmp_path / "first-year" / "manifest.json").read_text())
    assert not [text for text in manifest["warnings"] if "checks." in text]
    feed = json.loads((tmp_path / "public" / "system_pricing_plans.json").read_text())
    assert len(feed["data"]["plans"]) == 12
    chosen = read_menu(tmp_path / "menu.csv")
    assert (manifest["summary"]["status"], read_menu(tmp_path / "first-year")) == ("chosen", chosen)
    assert load_settings(tmp_path / "second-year.toml").current_plans == chosen
    assert [name for name, s in manifest["stages"].items() if s["state"] == "ran"] == [
        "calibrated_choice",
        "report",
    ]
    assert [entry["_monthly_fee"] for entry in feed["data"]["plans"][::4]] == [0, 11.9, 28]
    board, _ = (tmp_path / "first-year" / "report.html").read_text("utf-8").split("For the analyst")
    assert [
        words for words in (">11.90</b>", ">0.24</b>", "It gives up") if words not in board
    ] == []
    (about_feed,) = (text for text in manifest["warnings"] if "GBFS" in text)
    assert f"{casual_off_by(tmp_path / 'first-year', feed):.1%} on Casual" in about_feed
    wanted = ["a month more than today's", "Lock Regular, Registration fee", "-03-15 06:00"]
    assert [words for words in wanted if words not in said] == []

    latest = tmp_path / "outputs" / "latest"
    second = json.loads((latest / "plans.json").read_text())
    learning, hindsight = second["market"]["learning"], second["advice"]["hindsight"]
    assert abs(learning["usage"]["measured"] + 0.75) < 3 * learning["usage"]["standard_error"] < 0.3
    assert second["market"]["log"]["share_within_10_percent"] > 0.99
    assert (hindsight["run"], len(hindsight["months"])) == (manifest["name"], 6)
    report = (latest / "report.html").read_text(encoding="utf-8")
    wanted = ["Trial, 2026-04-01 to 2026-06-30", "Seasons and growth", "The range is"]
    assert [words for words in wanted if words not in report] == []
    group = duckdb.read_csv(str(tmp_path / "trial.csv")).fetchall()
    plans = duckdb.read_parquet(str(tmp_path / "bookings.parquet")).select("customer_id, plan")
    plan_of = dict(plans.fetchall())
    for name in ("Casual", "Regular", "Frequent"):
        drawn = sum(plan_of[customer] == name for (customer,) in group)
        assert abs(drawn - list(plan_of.values()).count(name) / 2) <= 2
