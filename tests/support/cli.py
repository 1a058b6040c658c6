"""Running `fareplan`: in the test's process where that will do, or in one of its own."""

import io
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from importlib.resources import files
from pathlib import Path
from unittest.mock import patch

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
# fareplan sets these when it is first imported, so a swapped environment must keep them.
_NO_TELEMETRY = {"DO_NOT_TRACK": "1", "PREFECT_SERVER_ANALYTICS_ENABLED": "false"}
_WITH_A_PROJECT = """
import gc, json, os, pathlib, sys
gc.set_threshold(100_000)
import fareplan.tasks
from support.cli import Project
project = Project(pathlib.Path(sys.argv[1]), os.environ["PREFECT_API_URL"])
def show(value): print(json.dumps(value))
"""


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


def call(*arguments, env=None):
    """As `fareplan`, but in this process. A run needs PREFECT_API_URL in `env`."""
    from fareplan.cli.app import main

    env, out, err = (env or environment()) | _NO_TELEMETRY, io.StringIO(), io.StringIO()
    logger, command = logging.getLogger("fareplan"), ["fareplan", *map(str, arguments)]
    with ExitStack() as stack, redirect_stdout(out), redirect_stderr(err):
        if "PREFECT_API_URL" in env:  # Prefect reads the environment only when it is imported
            from prefect.settings import temporary_settings

            stack.enter_context(temporary_settings({"api.url": env["PREFECT_API_URL"]}))
        stack.enter_context(patch.dict(os.environ, env, clear=True))
        stack.enter_context(patch.object(sys, "argv", command))
        stack.enter_context(patch.multiple(logger, handlers=[], propagate=True))
        stack.callback(logger.setLevel, logger.level)
        try:
            main()
        except SystemExit as ending:
            code = ending.code
    assert "Traceback" not in err.getvalue(), err.getvalue()
    return subprocess.CompletedProcess(command, code, out.getvalue(), err.getvalue())


def python(program, *arguments, **options):
    """What a program prints."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def copy_of_the_package(folder):
    """As it is installed, for a test to edit."""
    package = folder / "edited" / "fareplan"
    shutil.copytree(files("fareplan"), package)
    for part in ("flows", "tasks", "sql"):
        shutil.copytree(files(f"fareplan.{part}"), package / part, dirs_exist_ok=True)
    return package


def answer(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


class Project:
    """A work folder with a small booking log, on the tests' shared Prefect server.

    Take the cheapest way that shows the point: `recomputed` needs no server, `call`, `run` and
    `ran` need no process, and `start` and `python` have both.
    """

    def __init__(self, root, api_url):
        self.root, self.env = root, environment(PREFECT_API_URL=api_url)
        self.trips, self.latest = root / "trips", root / "outputs" / "latest"
        if not self.trips.exists():
            save(self.trips / "february.csv", bookings(1500, customers=150))

    def recomputed(self, *overrides, force=(), config=None):
        """The stages before the report that had to run, each with its reason."""
        from fareplan.cli.job import Job
        from fareplan.flows.replan import run_stages
        from fareplan.flows.workers import Workers
        from fareplan.stages.context import new_run

        job = Job.of(config, self.root, [self.trips], overrides=[*QUICK[1::2], *overrides])
        with new_run(job.workdir, job.settings) as run, Workers(run) as workers:
            run.has_server, run.forced_stages = False, frozenset(force)
            self.results = run_stages(run, workers)
            stages = run.journal.stages()
        return {name: stage.reason for name, stage in stages.items() if stage.state == "ran"}

    def arguments(self, *more, command=("run",)):
        return (*command, "--workdir", self.root, "--trips", self.trips, "--json", *QUICK, *more)

    def call(self, *arguments, command=("run",), env=None):
        return call(*self.arguments(*arguments, command=command), env=env or self.env)

    def run(self, *arguments, **options):
        return answer(self.call(*arguments, **options))

    def ran(self, *arguments, **options):
        return [
            k for k, state in self.run(*arguments, **options)["stages"].items() if state == "ran"
        ]

    def start(self, *arguments, command=("run",), **options):
        return start(*self.arguments(*arguments, command=command), **{"env": self.env} | options)

    def python(self, program, package):
        """What a program shows, run on a copy of the package. It is given `project` and `show`."""
        folders = os.pathsep.join(map(str, (package.parent, Path(__file__).parents[1])))
        env = self.env | {"PYTHONPATH": folders, "PREFECT_HOME": str(package.parent / "home")}
        printed = python(_WITH_A_PROJECT + program, self.root, env=env, cwd=self.root)
        return [json.loads(line) for line in printed.splitlines()]

    def manifest(self):
        return json.loads((self.latest / "manifest.json").read_text())


def eventually(look, seconds=120):
    """What `look` gives, once that is something."""
    deadline = time.monotonic() + seconds
    while not (found := look()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.2)
    return found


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
