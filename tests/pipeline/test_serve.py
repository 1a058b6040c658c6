"""`fareplan serve` with its own, real Prefect server."""

import json
import shutil
from datetime import UTC, date, datetime, timedelta

import httpx
import psutil
import pytest

from fareplan.months import months_before
from support.cli import ENDLESS, answer, call, environment, eventually, fareplan
from support.logs import bookings, save
from support.servers import serving

SETTINGS = """
[source]
trips = "trips.csv"
allow_missing_months = true
[segments]
max_count = 3
[schedule]
name = "{name}"
cron = "{due:%M %H %d %m} *"
"""


def configure(workdir, due, name="yearly", more=""):
    """Trips of February in each of the last three years, and a schedule that is due once a year."""
    rows = [
        [who, start.replace(year=year), end.replace(year=year), *rest]
        for year in range(due.year - 3, due.year + 1)
        for who, start, end, *rest in bookings(300)[:-10]
    ]
    save(workdir / "trips.csv", rows)
    (workdir / "settings.toml").write_text(SETTINGS.format(due=due, name=name) + more)
    return "--config", workdir / "settings.toml"


def finished(api, **conditions):
    runs = api.flow_runs(
        state={"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}, **conditions
    )
    return [(run["state_type"], run["state"]["message"]) for run in runs]


def upcoming(api):
    runs = api.flow_runs(state={"type": {"any_": ["SCHEDULED"]}})
    return [datetime.fromisoformat(run["expected_start_time"]) for run in runs]


def summary(workdir):
    return json.loads((workdir / "outputs/scheduled/manifest.json").read_text())["summary"]


def test_a_new_schedule_has_missed_nothing(prefect, common_folder):
    (run,) = prefect.post("/flow_runs/filter", deployments={"name": {"any_": ["yearly"]}})
    assert datetime.fromisoformat(run["expected_start_time"]) > datetime.now(UTC)
    assert not (common_folder / "server" / "outputs").exists()


@pytest.mark.usefixtures("prefect")
def test_the_schedule_holds_across_restarts_and_a_missed_run_happens_once(tmp_path, common_folder):
    # Due 200 days ago, so the next is further off than Prefect looks by itself.
    due = (datetime.now(UTC) - timedelta(200)).replace(day=15, second=0, microsecond=0)
    next_due, config = due.replace(year=due.year + 1), configure(tmp_path, due)

    # A folder that was served in, but has been down for over two years and has lost its database.
    lost = shutil.ignore_patterns("prefect.db*", ".*")
    shutil.copytree(common_folder / "server/data/prefect", tmp_path / "data/prefect", ignore=lost)
    note = tmp_path / "data/prefect/schedule.json"
    since = {"cron": f"{due:%M %H %d %m} *", "watched_until": (due - timedelta(800)).isoformat()}
    note.write_text(json.dumps(json.loads(note.read_text()) | since))
    with serving(tmp_path, *config) as (process, api, next_run):
        assert next_run.strip() == f"Next run: {next_due:%Y-%m-%d %H:%M} UTC"
        assert "<html" in httpx.get(api.url.removesuffix("/api") + "/v2/").text
        assert call("serve", "--workdir", tmp_path).returncode == 2
        assert api.post("/block_types/filter")  # or no automation could notify anybody
        assert eventually(lambda: finished(api)) == [("COMPLETED", None)]
        assert summary(tmp_path)["window"] == f"{due.year - 1}-02"  # by its due date, not today's
        assert upcoming(api) == [next_due]
        by_hand = answer(fareplan("run", "--workdir", tmp_path, *config, "--json"))
        assert by_hand["status"] == "optimal"
        assert len(finished(api)) == 2  # `run` found the server by itself
        links = [(tmp_path / "outputs" / name).resolve() for name in ("latest", "scheduled")]
        assert str(links[0]) == by_hand["output_dir"] != str(links[1])
        assert len(answer(call("runs", "--workdir", tmp_path, "--json"))["runs"]) == 2
        (server,) = psutil.Process(process.pid).children()
        process.kill()
    eventually(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)

    with serving(tmp_path, *config) as (process, api, _):
        assert (len(finished(api)), upcoming(api)) == (2, [next_due])
        assert len(api.flow_runs()) == 3
        children = psutil.Process(process.pid).children(recursive=True)
    assert process.returncode == 0
    assert not any(child.is_running() for child in children)


def test_a_scheduled_run_fires_and_publishes_with_fresh_settings(tmp_path, prefect):
    due = (datetime.now(UTC) + timedelta(200)).replace(day=15, second=0, microsecond=0)
    config, env = configure(tmp_path, due, name="soon"), environment(PREFECT_API_URL=prefect.url)
    year = months_before(due.date(), "previous_year")
    # Started in a folder where something else is called fareplan, as in a clone.
    (tmp_path / "fareplan").mkdir()
    (tmp_path / "fareplan" / "__init__.py").write_text("raise SystemExit('the wrong fareplan')")
    with serving(tmp_path, *config, env=env, cwd=tmp_path):
        configure(tmp_path, due, name="soon", more="[menu]\nplans = 2")

        # First, a run from the UI's form is cancelled in the middle of a long solve.
        manual = prefect.start_run("soon", overrides=ENDLESS)
        eventually(
            lambda: (
                "solve: after" in str(prefect.of_flow_run("logs", manual))
                or finished(prefect, id={"any_": [manual]})
            )
        )
        prefect.post(f"/flow_runs/{manual}/set_state", state={"type": "CANCELLING"})
        assert prefect.final_state(manual)["type"] == "CANCELLED"

        # Then the schedule's own run is brought forward, in place of waiting for its day.
        (waiting,) = prefect.flow_runs(name={"any_": [f"plan due {due:%Y-%m-%d}"]})
        now = {"type": "SCHEDULED", "state_details": {"scheduled_time": str(datetime.now(UTC))}}
        prefect.post(f"/flow_runs/{waiting['id']}/set_state", state=now, force=True)
        assert prefect.final_state(waiting["id"])["type"] == "COMPLETED"

        # The same export again, although every stage that reads it is cached.
        link = (tmp_path / "outputs/scheduled").resolve()
        strict = {"overrides": ["checks.unchanged_trips=fail"], "months": year}
        again = prefect.final_state(prefect.start_run("soon", **strict))
    newest = max(start for _, start, *_ in bookings(300)[:-10]).replace(year=due.year - 1)
    assert (again["type"], (tmp_path / "outputs/scheduled").resolve()) == ("FAILED", link)
    assert f"run {link.name} had" in again["message"]
    assert f"The newest trip, of {newest:%Y-%m-%d}" in again["message"]
    published = summary(tmp_path)
    assert (published["window"], len(published["plans"])) == (f"{due.year - 1}-02", 2)
    assert len(list(tmp_path.glob("data/cache/records/solve-*"))) == 1


def test_a_cron_that_prefect_cannot_read_is_bad_input(tmp_path, prefect):
    (tmp_path / "s.toml").write_text('schedule.cron = "0 6 LW 3 *"')
    arguments = ("serve", "--workdir", tmp_path, "--config", tmp_path / "s.toml")
    done = call(*arguments, env=environment(PREFECT_API_URL=prefect.url))
    assert (done.returncode, "'schedule.cron'" in done.stderr) == (2, True)


def test_a_deployment_made_by_hand_needs_no_request(prefect):
    (deployment,) = prefect.post("/deployments/filter", deployments={"name": {"any_": ["yearly"]}})
    schema = deployment["parameter_openapi_schema"]
    assert list(schema["properties"]) == ["request", "workdir", "config"]
    assert "request" not in schema.get("required", [])


def test_beyond_loopback_needs_a_password(tmp_path):
    done = call("serve", "--workdir", tmp_path, "--host", "0.0.0.0")
    assert (done.returncode, "PREFECT_SERVER_API_AUTH_STRING" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("window", "months"),
    [
        ("previous_year", "2025-01..2025-12"),
        ("previous_12_months", "2025-03..2026-02"),
        ("all", None),
    ],
)
def test_the_window_comes_from_the_due_date(window, months):
    assert months_before(date(2026, 3, 15), window) == months
