"""Killed runs, failed writes, runs at once, cancellation and bad input."""

import json
import re
import resource
import signal
from contextlib import contextmanager, suppress
from functools import partial

import httpx
import psutil
import pytest

from fareplan.samples.taxis import write_sample
from support.cli import ENDLESS, NINE, answer, call, environment, eventually, finish, python, start
from support.logs import bookings, save
from support.problems import INSTANCES
from support.tlc_host import tlc_host

# One run for each stage, killed when that has written its files and before they are stored or
# published. The runs are forks, so that the libraries are imported once. `classify` runs beside
# `assign`, which is held back here so that the stages end in a known order.
KILL_IN_EACH_STAGE = """
import gc, json, logging, os, signal, sys, tempfile, threading
gc.disable()
from fareplan.cli.app import main
from fareplan.server.connection import prepare_environment
from fareplan.store import artifacts, runs, workdir

stages, root = sys.argv.pop(1).split(), sys.argv[sys.argv.index("--workdir") + 1]
classified, get, put = threading.Event(), artifacts.Store.get, artifacts.Store.put
def die(*_): os.kill(os.getpid(), signal.SIGKILL)
class Watch(logging.Handler):
    def emit(self, record):
        if record.getMessage().startswith(("classify: cached", "classify: ran")): classified.set()
def get_in_order(it, key):
    if key.startswith("assign-"): classified.wait()
    return get(it, key)
def put_or_die(it, key, out):
    return (die if key.startswith(f"{stage}-") else put)(it, key, out)
artifacts.Store.get, artifacts.Store.put, runs.publish = get_in_order, put_or_die, die
from fareplan.cli import terminal
show_logs = terminal.show_logs
terminal.show_logs = lambda: (show_logs(), logging.getLogger("fareplan").addHandler(Watch()))

prepare_environment(workdir.Workdir.at(root))
import fareplan.flows.replan, fareplan.server.launch, sklearn.cluster
gc.freeze()
for stage in stages:
    with tempfile.TemporaryFile("w+") as said:
        if not os.fork():
            os.dup2(said.fileno(), 2)
            main()
        code = os.waitstatus_to_exitcode(os.wait()[1])
        said.seek(0)
        published = os.path.lexists(f"{root}/outputs/latest")
        print(json.dumps([code, said.read(), published]), flush=True)
"""
LONG_SOLVE = [word for setting in ENDLESS for word in ("--set", setting)]


def test_after_a_kill_in_each_stage_in_turn_the_next_run_carries_on(project, first_run):
    runs = python(KILL_IN_EACH_STAGE, " ".join(NINE), *project.arguments(), env=project.env)
    assert len(runs.splitlines()) == len(NINE)
    for index, (code, said, published) in enumerate(map(json.loads, runs.splitlines())):
        assert (code, published, "Traceback" in said) == (-signal.SIGKILL, False, False), said
        cached = re.findall(r"(?m)^(\w+).*: cached$", said)
        assert cached == NINE[: max(index - 1, 0)]  # the stage before was killed last time
    assert project.ran() == ["report"]
    assert (project.latest / "plans.json").read_bytes() == (
        first_run.latest / "plans.json"
    ).read_bytes()
    assert len(list((project.root / "outputs").iterdir())) == 2  # the run and `latest`
    assert [path.name for path in (project.root / "data" / "scratch").iterdir()] == ["gate.lock"]


@contextmanager
def full_disk(largest_file):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_after_a_failed_write_the_next_run_carries_on(warm, first_run):
    good = warm.latest.resolve()
    # Files written by DuckDB, by Polars, and into the run's folder.
    for limit, forced in ((10_000, "clean"), (1_000, "assign"), (300_000, "solve")):
        with full_disk(limit):
            failed = warm.call("--force", forced)
        assert failed.returncode == 1
        assert "File too large" in failed.stderr
        assert warm.latest.resolve() == good
        assert sorted((warm.root / "outputs").iterdir()) == [good, warm.latest]
    result = warm.run()
    assert result["plans"] == first_run.result["plans"]
    assert [name for name, state in result["stages"].items() if state == "ran"] == ["report"]


def temporary_server(run):
    """Its process and its address. The run is held until it is resumed."""
    parent = psutil.Process(run.pid)
    (server,) = eventually(
        lambda: [child for child in parent.children() if "temporary" in child.cmdline()]
    )
    parent.suspend()
    return server, f"http://127.0.0.1:{server.cmdline()[-2]}/api"


def health(api_url, **headers):
    with suppress(httpx.ConnectError):
        reply = httpx.get(
            f"{api_url}/health", headers=headers, timeout=60, trust_env=False, verify=False
        )
        return reply.status_code


def test_two_runs_at_once_on_guarded_temporary_servers_leave_nothing_behind(warm, first_run):
    next(warm.root.glob("data/cache/records/segment-*")).unlink()
    env = environment(PREFECT_UI_URL="https://pricing.example")
    runs = [warm.start(env=env) for _ in range(2)]
    try:
        servers = dict(map(temporary_server, runs))
        for url in servers.values():
            assert eventually(partial(health, url, Host="pricing.example"), 240) == 200
            assert (health(url, Host="a.example"), health(url, Origin="null")) == (403, 403)
    finally:
        for run in runs:
            run.send_signal(signal.SIGCONT)
        done = [finish(run) for run in runs]
    one, other = map(answer, done)
    assert one["plans"] == other["plans"] == first_run.result["plans"]
    assert one["output_dir"] != other["output_dir"]
    assert {one["stages"]["segment"], other["stages"]["segment"]} == {"ran", "cached"}
    assert not any(server.is_running() for server in servers)
    assert "Warning" not in done[0].stderr.replace("Warning: Data check", "")
    assert (warm.root / "data" / "prefect" / "prefect.db").exists()


def wait_for_line(process, words):
    while words not in (line := process.stderr.readline()):
        assert line, f"it ended without saying {words!r}"


@pytest.mark.parametrize("how", ["ctrl-c", "the UI"])
def test_an_interrupted_solve_is_never_cached(how, warm, prefect):
    (warm.trips / "february.csv").rename(file := warm.trips / f"{how}.csv")
    warm.trips = file
    process = warm.start(*LONG_SOLVE)
    wait_for_line(process, "solve: after")
    (flow_run,) = prefect.flow_runs(name={"any_": [f"plan {file.name}"]})
    if how == "ctrl-c":
        process.send_signal(signal.SIGINT)
    else:
        prefect.post(f"/flow_runs/{flow_run['id']}/set_state", state={"type": "CANCELLING"})
    assert finish(process).returncode == (130 if how == "ctrl-c" else 1)
    (flow_run,) = prefect.flow_runs(id={"any_": [flow_run["id"]]})
    assert flow_run["state_type"] == ("CRASHED" if how == "ctrl-c" else "CANCELLED")
    assert len(list(warm.root.glob("data/cache/records/solve-*"))) == 1  # the first run's


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "name"), [("screen", "i6-capacity-40"), ("milp", "i4"), ("relax-and-fix", "i4")]
)
def test_ctrl_c_stops_every_method(method, name):
    """Each of these would run for many minutes."""
    process = start("solve", INSTANCES / f"{name}.json", "--method", method, "--gap", 0, "--json")
    for _ in range(2):
        wait_for_line(process, "Solving")
    process.send_signal(signal.SIGINT)
    done = finish(process)
    assert (done.returncode, done.stdout) == (130, "")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--trips", "nowhere.parquet"), "nowhere.parquet: there is no such file"),
        (("--config", "nowhere.toml"), "nowhere.toml: there is no such file"),
        (("--set", "costs.fuel=1"), "Did you mean 'costs.fuel_per_km'"),
        (("--force", "everything"), "'force[0]' should be 'ingest'"),
        (("--trips", "notes.csv"), "does not look like trip data"),
        (("--set", "cleaning.max_speed_kmh=1"), "No trips are left after cleaning"),
        (("--set", "segments.count=200"), "'segments.count' is 200"),
        (("--set", "menu.plans=100"), "do not allow 100 distinct plans"),
        (
            ("--set", "cleaning.max_distance_km=3", "--set", "checks.dropped_rows=fail"),
            "No plan was published",
        ),
    ],
)
def test_bad_input_gets_exit_2_and_one_message(arguments, message, warm, monkeypatch):
    monkeypatch.chdir(warm.root)
    (warm.root / "notes.csv").write_text("not,trips\n1,2\n")
    before = warm.latest.resolve()
    done = warm.call(*arguments)
    errors = [line for line in done.stderr.splitlines() if line.startswith("Error")]
    assert (done.returncode, done.stdout, len(errors)) == (2, "", 1)
    assert message in errors[0]
    assert warm.latest.resolve() == before


def test_too_many_unreadable_rows_are_saved_before_the_run_fails(project):
    save(project.trips / "february.csv", [[*row[:5], "far"] for row in bookings(10)] + bookings(20))
    done = project.call()
    saved = project.root / "data" / "unreadable" / "february.csv.csv"
    assert (done.returncode, str(saved) in done.stderr) == (2, True)
    assert saved.read_text().count("the distance is missing, or not a number") == 10


def test_a_server_that_does_not_answer_is_named(tmp_path):
    with tlc_host() as host:
        closed = f"{host.url}/api"
    done = call("run", "--workdir", tmp_path, env=environment(PREFECT_API_URL=closed))
    assert (done.returncode, f"No Prefect server answers at {closed}" in done.stderr) == (1, True)


def test_months_are_downloaded_and_a_missing_one_is_named(project, tmp_path):
    write_sample(tmp_path / "month.parquet", rows=2000)
    with tlc_host() as host:
        host.files["trip-data/green_tripdata_2019-02.parquet"] = (
            tmp_path / "month.parquet"
        ).read_bytes()
        host.files["misc/taxi_zone_lookup.csv"] = (
            b"LocationID,Borough,Zone\n97,Brooklyn,Renamed Fort\n"
        )
        settings = (
            f"download.base_url={host.url}",
            "download.backoff_seconds=0",
            "segments.max_count=3",
        )
        arguments = ["run", "--workdir", project.root, "--months", "2019-02..2019-03", "--json"]
        arguments += [word for setting in settings for word in ("--set", setting)]
        refused = call(*arguments, env=project.env)
        assert refused.returncode == 2
        assert "trips for 2019-03 could not be had: the host answered 403" in refused.stderr
        fewer = answer(
            call(*arguments, "--set", "source.allow_missing_months=true", env=project.env)
        )
    assert (fewer["window"], fewer["rows_read"]) == ("2019-02", 2000)
    assert any("without 2019-03" in warning for warning in fewer["warnings"])
    assert "Renamed Fort" in (project.latest / "zones.csv").read_text()
    assert json.loads((project.latest / "plans.json").read_text())["status"] == "optimal"
