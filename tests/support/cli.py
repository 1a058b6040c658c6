"""Running `fareplan` in processes of its own, and asking Prefect what it saw."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.resources import files

import httpx

from support.logs import bookings, save

# Few k to score and one best menu: the stages' own tests cover the rest.
QUICK = ("--set", "segments.max_count=4", "--set", "solver.best_menus=1")
# The linear model on these levels would take days, so a test can interrupt it at its leisure.
ENDLESS = [
    "solver.method=milp",
    "solver.gap=0",
    "menu.plans=5",
    "menu.levels.km_fee=[0.1, 0.3, 0.6]",
]
NINE = [
    "ingest",
    "clean",
    "classify",
    "assign",
    "segment",
    "parameters",
    "betas",
    "solve",
    "report",
]


def environment(**changes):
    outside = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    ours = {"COLUMNS": "200", "PREFECT_PROFILES_PATH": os.devnull}  # never the user's own profile
    return outside | ours | {k: str(v) for k, v in changes.items()}


def start(*arguments, env=None, prelude="", **options):
    """`prelude` is Python to run first, in the same process."""
    program = f"{prelude}\nfrom fareplan.cli.app import main\nmain()"
    return subprocess.Popen(
        [sys.executable, "-P", "-c", program, *map(str, arguments)],
        env=env or environment(),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
    )


def finish(process):
    try:
        out, err = process.communicate(timeout=240)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def fareplan(*arguments, **options):
    return finish(start(*arguments, **options))


def python(program, *arguments, **options):
    """What a program prints."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_of_the_package(folder):
    """As it is installed, for a test to edit. Put its parent on PYTHONPATH."""
    package = folder / "edited" / "fareplan"
    shutil.copytree(files("fareplan"), package)
    for part in ("flows", "tasks", "sql"):
        shutil.copytree(files(f"fareplan.{part}"), package / part, dirs_exist_ok=True)
    return package


def answer(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


class Project:
    """A work folder with a small booking log, on the tests' shared Prefect server."""

    def __init__(self, root, api_url):
        self.root, self.env = root, environment(PREFECT_API_URL=api_url)
        self.trips, self.latest = root / "trips", root / "outputs" / "latest"
        if not self.trips.exists():
            save(self.trips / "february.csv", bookings(1500, customers=150))

    def start(self, *arguments, command=("run",), **options):
        common = ("--workdir", self.root, "--trips", self.trips, "--json", *QUICK)
        return start(*command, *common, *arguments, **{"env": self.env} | options)

    def run(self, *arguments, **options):
        return answer(finish(self.start(*arguments, **options)))

    def ran(self, *arguments, **options):
        return [
            k for k, state in self.run(*arguments, **options)["stages"].items() if state == "ran"
        ]

    def manifest(self):
        return json.loads((self.latest / "manifest.json").read_text())


class Prefect:
    def __init__(self, url, **options):
        self.url, self._options = url, options

    def post(self, path, **body):
        for _ in range(20):  # SQLite may be busy
            reply = httpx.post(f"{self.url}{path}", json=body, timeout=60, **self._options)
            if reply.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
        return reply.raise_for_status().json()

    def of_flow_run(self, what, flow_run_id):
        if what == "logs":
            return self.post("/logs/filter", logs={"flow_run_id": {"any_": [flow_run_id]}})
        return self.post(f"/{what}/filter", flow_runs={"id": {"any_": [flow_run_id]}})

    def start_run(self, name="yearly", **request):
        """As the UI's Run button does."""
        (deployment,) = self.post("/deployments/filter", deployments={"name": {"any_": [name]}})
        path = f"/deployments/{deployment['id']}/create_flow_run"
        return self.post(path, parameters={"request": request})["id"]

    def final_state(self, flow_run_id):
        ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
        (run,) = eventually(lambda: self.flow_runs(id={"any_": [flow_run_id]}, state=ended))
        return run["state"]

    def flow_runs(self, **conditions):
        return self.post("/flow_runs/filter", flow_runs=conditions, sort="EXPECTED_START_TIME_ASC")


def eventually(look, seconds=120):
    """What `look` gives, once that is something."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


@contextmanager
def serving(workdir, *arguments, **options):
    """`fareplan serve` on a free port, as (process, Prefect, the line about the next run)."""
    workdir.mkdir(parents=True, exist_ok=True)
    with (workdir / "serve.log").open("w") as log:
        process = start(
            "serve", "--workdir", workdir, "--port", 0, *arguments, stderr=log, **options
        )
    with process:
        try:
            address = process.stdout.readline()
            assert address, (workdir / "serve.log").read_text()
            api = Prefect(address.split()[-1].removesuffix("/v2") + "/api")
            yield process, api, process.stdout.readline()
        finally:
            process.send_signal(signal.SIGTERM)
            process.wait(60)


@contextmanager
def exploring(*arguments, **options):
    """`fareplan explore` on a free port, as its address."""
    with start("explore", *arguments, "--port", 0, **options) as process:
        try:
            announced = process.stdout.readline()
            assert announced, process.stderr.read()
            yield announced.split()[-1]
        finally:
            process.send_signal(signal.SIGINT)
            assert "Traceback" not in process.communicate(timeout=60)[1]
