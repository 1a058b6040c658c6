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
from playwright.sync_api import expect

from fareplan.api import read_menu
from fareplan.settings.load import load_settings
from support.browser import opened
from support.cli import environment
from support.desk import saved_by_keyboard, says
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


def settled_on_the_page(address, folder):
    """Step 4, in a browser. Returns the command that the page shows."""
    typed = re.findall(r"([\d.]+) as (\w+)'s ([a-z ]+)[,.]", TUTORIAL)
    assert len(typed) == 4
    with opened(address) as page:

        def fill(cells):
            for value, plan, price in cells:
                page.get_by_label(f"{plan}, {price.capitalize()}", exact=True).fill(value)

        page.get_by_role("button", name="Copy Frequent").click()
        page.get_by_label("Name of plan 4").fill("Commuter")
        fill(typed[:2])
        page.get_by_label("Lock Commuter, Registration fee").check()
        page.get_by_role("button", name="Optimise the rest").click()
        says(page, "Done")
        today, proposal = (
            int(re.sub(r"\D", "", x)) for x in page.locator("#tiles b").all_inner_texts()[1:3]
        )
        assert proposal < today / 5
        page.get_by_role("button", name="Back to proposed").click()
        expect(page.get_by_label("Name of plan 4")).to_have_count(0)
        fill(typed[2:])
        expect(page.locator("#rules .broken")).to_contain_text(["7 of the prices moved"])
        saved_by_keyboard(page, folder)
        return page.locator("#command").inner_text()


def test_its_commands_work(tmp_path, prefect):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"cwd": tmp_path, "env": environment(PREFECT_API_URL=prefect.url, PATH=path)}
    options |= {"shell": True, "text": True, "stdout": subprocess.PIPE}
    said = copied = ""
    file_names = iter(re.findall(r"Save this as `(.*?)`", TUTORIAL))
    for language, block in re.findall(r"(?s)```(\w+)\n(.*?)```", TUTORIAL):
        if language == "toml":
            (tmp_path / next(file_names)).write_text(block)
            continue
        for command in (copied if language == "text" else block).splitlines():
            awaited = UNTIL_STOPPED.get(" ".join(command.split()[:2]))
            if awaited is None:
                said += subprocess.run(command, check=True, timeout=240, **options).stdout
                continue
            with subprocess.Popen(f"exec {command}", **options) as process:
                try:
                    said += (line := next(line for line in process.stdout if awaited in line))
                    if "explore" in command:
                        copied = settled_on_the_page(line.split()[-1], tmp_path)
                finally:
                    process.send_signal(signal.SIGTERM)
                    process.communicate(timeout=60)

    (deployment,) = prefect.post("/deployments/filter", deployments={"name": {"any_": ["pricing"]}})
    httpx.delete(f"{prefect.url}/deployments/{deployment['id']}", timeout=60)
    manifest = json.loads((tmp_path / "first-year" / "manifest.json").read_text())
    assert not [text for text in manifest["warnings"] if "checks." in text]
    feed = json.loads((tmp_path / "public" / "system_pricing_plans.json").read_text())
    assert len(feed["data"]["plans"]) == 12
    chosen = read_menu(*tmp_path.glob("menu-*.csv"))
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
    wanted = ["a month more than today's", "-03-15 06:00"]
    assert [words for words in wanted if words not in said] == []
    notices = duckdb.read_csv(str(tmp_path / "notices.csv"))
    assert notices.filter("plan = 'Regular' AND bill_after <> bill_before").fetchall()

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
