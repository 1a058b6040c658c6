"""A Dask cluster of our own on loopback, and what can be wrong with it."""

import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from distributed import LocalCluster

from support.cli import answer, copy_of_the_package, environment, eventually, finish
from support.logs import bookings, save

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
    package, before = copy_of_the_package(tmp_path), warm.latest.resolve()
    with (package / "paper" / "solvers" / "economics.py").open("a") as file:
        file.write("# another version\n")
    with worker(scheduler, PYTHONPATH=package.parent, PREFECT_HOME=tmp_path / "home"):
        done = finish(warm.start("--set", f"study.dask_address={scheduler}", command=SWEEP))
    assert done.returncode == 1
    assert "another version of fareplan" in done.stderr
    assert "paper/solvers/economics.py" in done.stderr
    assert (warm.latest.resolve(), list(warm.root.glob("data/cache/records/scenario-*"))) == (
        before,
        [],
    )


def three_months(project):
    for month in (3, 4):
        save(project.trips / f"{month}.csv", bookings(1500, month, month, customers=150))
    return project


def test_files_are_ingested_on_a_local_cluster_with_the_same_plans(project, prefect):
    local_cluster = ("--set", "study.dask_address=local", "--set", "study.workers=2")
    # This process may not read a trip file, not even to hash it.
    hands_off = "from fareplan.store import artifacts; del artifacts.Store.input_file"
    done = finish(three_months(project).start(*local_cluster, prelude=hands_off))
    on_dask = answer(done)
    assert done.stderr.count(", on the cluster") == 3
    assert on_dask["stages"]["ingest"] == "ran"
    run_id = project.manifest()["flow_run_id"]
    (clean,) = eventually(
        lambda: [t for t in prefect.of_flow_run("task_runs", run_id) if t["name"] == "clean"]
    )
    assert len(clean["task_inputs"]["ingested"]) == 3

    shutil.rmtree(project.root / "data" / "cache")
    here = project.run()
    assert (here["plans"], here["profit"]) == (on_dask["plans"], on_dask["profit"])


def test_files_are_read_here_if_the_cluster_has_another_version(warm, scheduler, tmp_path):
    package = copy_of_the_package(tmp_path)
    with (package / "sql" / "source_trips.sql").open("a") as file:
        file.write("-- another version\n")
    with worker(scheduler, PYTHONPATH=package.parent, PREFECT_HOME=tmp_path / "home"):
        result = three_months(warm).run("--set", f"study.dask_address={scheduler}")
    (warning,) = [text for text in result["warnings"] if "read on this machine" in text]
    assert ("sql/source_trips.sql" in warning, result["rows_read"]) == (True, 4500)
