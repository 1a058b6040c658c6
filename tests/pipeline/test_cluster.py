"""A Dask cluster of our own on loopback, and what can be wrong with it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from importlib.resources import files

import pytest
from distributed import LocalCluster

from support.cli import environment, finish

SWEEP = ("study", "sweep", "--vary", "menu.plans=1,2")


@pytest.fixture
def scheduler():
    local = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=0, processes=False, protocol="tcp", **local) as cluster:
        yield cluster.scheduler_address


@contextmanager
def worker(scheduler, **env):
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", scheduler]
    command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
    with subprocess.Popen(command, env=environment(DO_NOT_TRACK=1, **env)) as process:
        try:
            yield
        finally:
            process.kill()


def test_a_cluster_without_workers_ends_the_run_with_a_message(warm, scheduler):
    patience = ("--set", "study.dask_wait_seconds=2")
    done = finish(warm.start("--set", f"study.dask_address={scheduler}", *patience, command=SWEEP))
    assert (done.returncode, "has had no workers for 2 s" in done.stderr) == (1, True)


def test_the_answer_of_another_version_is_neither_cached_nor_published(warm, scheduler, tmp_path):
    package, before = tmp_path / "other" / "fareplan", warm.latest.resolve()
    shutil.copytree(files("fareplan"), package)
    for part in ("flows", "tasks", "sql"):
        shutil.copytree(files(f"fareplan.{part}"), package / part, dirs_exist_ok=True)
    with (package / "solvers" / "economics.py").open("a") as file:
        file.write("# another version\n")
    with worker(scheduler, PYTHONPATH=package.parent, PREFECT_HOME=tmp_path / "home"):
        done = finish(warm.start("--set", f"study.dask_address={scheduler}", command=SWEEP))
    assert done.returncode == 1
    assert "another version of fareplan" in done.stderr
    assert "solvers/economics.py" in done.stderr
    assert (warm.latest.resolve(), list(warm.root.glob("data/cache/records/scenario-*"))) == (
        before,
        [],
    )
