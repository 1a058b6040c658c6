"""A Dask cluster of our own on loopback, and what can be wrong with it."""

import re
import subprocess
import sys

import pytest
from distributed import LocalCluster

from fareplan.flows.workers import Workers
from fareplan.samples.operator import write_operator
from fareplan.stages.context import RunContext
from fareplan.store.artifacts import Store
from support.cli import Project, answer, copy_of_the_package, environment, eventually
from support.logs import bookings, save
from support.markets import BOLD, OPERATOR

SWEEP = ("study", "sweep", "--vary", "menu.plans=1,2")


def cluster():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(
        n_workers=0, processes=False, protocol="tcp", scheduler_kwargs={"dashboard": False}, **local
    )


@pytest.fixture(scope="module")
def another_version(tmp_path_factory):
    """The setting for a cluster whose worker reads files and solves with other code than ours."""
    package = copy_of_the_package(tmp_path_factory.mktemp("worker"))
    for name, comment in (("sql/source_trips.sql", "--"), ("paper/solvers/economics.py", "#")):
        with (package / name).open("a") as file:
            file.write(f"{comment} another version\n")
    env = environment(DO_NOT_TRACK=1, PYTHONPATH=package.parent, PREFECT_HOME=package.parent)
    with cluster() as empty:
        address = empty.scheduler_address
        command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", address]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
        with subprocess.Popen(command, env=env) as worker:
            yield f"study.dask_address={address}"
            worker.kill()


def three_months(project):
    for month in (3, 4):
        save(project.trips / f"{month}.csv", bookings(1500, month, month, customers=150))
    return project


def test_a_cluster_without_workers_ends_the_run_with_a_message(warm):
    with cluster() as empty:
        address = f"study.dask_address={empty.scheduler_address}"
        done = warm.call("--set", address, "--set", "study.dask_wait_seconds=2", command=SWEEP)
    assert (done.returncode, "has had no workers for 2 s" in done.stderr) == (1, True)


def test_the_answer_of_another_version_is_neither_cached_nor_published(warm, another_version):
    before = warm.latest.resolve()
    done = warm.call("--set", another_version, command=SWEEP)
    assert done.returncode == 1
    assert "another version of fareplan" in done.stderr
    assert "paper/solvers/economics.py" in done.stderr
    assert warm.latest.resolve() == before
    assert list(warm.root.glob("data/cache/records/scenario-*")) == []


def test_files_are_read_here_if_the_cluster_has_another_version(warm, another_version):
    result = three_months(warm).run("--set", another_version)
    (warning,) = [text for text in result["warnings"] if "read on this machine" in text]
    assert ("sql/source_trips.sql" in warning, result["rows_read"]) == (True, 4500)


def test_a_local_cluster_reads_the_files_and_solves_a_study_with_the_same_results(
    project, prefect, monkeypatch
):
    local_cluster = ("--set", "study.dask_address=local", "--set", "study.workers=2")
    # Before the scenarios this process may not read a trip file, not even to hash it.
    monkeypatch.delattr(Store, "input_file")

    def first_scenario(*arguments):
        monkeypatch.undo()
        return RunContext.for_scenario(*arguments)

    monkeypatch.setattr(RunContext, "for_scenario", first_scenario)
    done = three_months(project).call(*local_cluster, command=("study", "fleet"))
    on_dask = answer(done)
    assert done.stderr.count(", on the cluster") == 3
    assert on_dask["stages"]["ingest"] == "ran"
    run_id = project.manifest()["flow_run_id"]
    (clean,) = eventually(
        lambda: [t for t in prefect.of_flow_run("task_runs", run_id) if t["name"] == "clean"]
    )
    assert len(clean["task_inputs"]["ingested"]) == 3

    for record in project.root.glob("data/cache/records/*"):
        if not record.name.startswith("chart-"):
            record.unlink()
    here = project.run("--set", "study.workers=1", command=("study", "fleet"))
    assert set(here["stages"].values()) == {"ran"}
    for key in ("plans", "profit", "studies"):
        assert here[key] == on_dask[key]
    assert [(row["status"], row["cached"]) for row in here["studies"]["fleet"]] == [
        ("optimal", False)
    ] * 5


def test_a_calibrated_study_is_the_same_on_a_cluster_and_beside_one_without_the_files(
    tmp_path, prefect, monkeypatch
):
    (tmp_path / "trips").mkdir()
    write_operator(tmp_path / "trips" / "log.parquet", customers=100)
    without_rules = re.sub(r"(?s)\[rules\].*?\n\n", "", OPERATOR.read_text())
    (tmp_path / "settings.toml").write_text(without_rules)
    project = Project(tmp_path, prefect.url)
    sweep = ("study", "sweep", "--vary", "costs.fuel_per_km=0.05,0.2")
    with cluster() as ours:
        ours.scale(1)
        options = ["--config", tmp_path / "settings.toml", "--set", "study.workers=1"]
        options += ["--set", f"study.dask_address={ours.scheduler_address}", "--set", BOLD]
        on_dask = project.run(*options, command=sweep)
        (worker,) = ours.workers.values()
        assert worker.state.executed_count == 2
        again = project.run(*options, command=sweep)
        assert [row["cached"] for row in again["studies"]["sweep"]] == [True, True]

        for stage in ("search", "calibrated_scenario"):
            for record in tmp_path.glob(f"data/cache/records/{stage}-*"):
                record.unlink()
        monkeypatch.setattr(Workers, "_paths", lambda *_: [tmp_path / "not mounted"])
        here = project.run(*options, command=sweep)
        assert worker.state.executed_count == 2
    assert any("solved on this machine" in warning for warning in here["warnings"])
    assert here["studies"] == on_dask["studies"]
    cheap, dear = here["studies"]["sweep"]
    assert cheap["profit"] > dear["profit"]
