"""The stages as Prefect tasks, and what they share when they run side by side."""

import importlib
import re
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from prefect import Task, flow
from prefect.cache_policies import CachePolicy
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import temporary_settings

from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import new_run
from fareplan.store.workdir import Workdir
from fareplan.tasks.ingest import ingest
from support.cli import NINE, answer, eventually
from support.logs import bookings, save


@pytest.mark.parametrize("name", [*NINE, "assess", "check", "download", "sample", "scenario"])
def test_each_stage_is_a_module_level_task(name):
    task = getattr(importlib.import_module(f"fareplan.tasks.{name}"), name)
    assert isinstance(task, Task)
    assert isinstance(task.cache_policy, CachePolicy)
    assert (task.name, task.with_options(retries=2).retries) == (name, 2)


def test_a_task_finds_its_cached_result_from_anybodys_flow(warm, prefect):
    @flow
    def own():
        with new_run(Workdir.at(warm.root), Settings()) as run:
            file = TripFile("any name", (warm.trips / "february.csv",))
            task = ingest.with_options(retries=1)
            future = task.submit(run, file=file, source=run.settings.source)
            return future.result()["trips.parquet"].exists(), future.state.name

    with temporary_settings({"api.url": prefect.url}):
        assert own() == (True, "Cached")
        EventsWorker.drain_all()
        APILogWorker.drain_all()


def test_the_log_in_the_ui_ends_with_the_result_and_the_cautions(warm, prefect):
    done = warm.call("--set", "costs.vehicles_per_customer=0.0001")
    cautions = [line for line in done.stderr.splitlines() if "Caution: " in line]
    lines = prefect.of_flow_run("logs", warm.manifest()["flow_run_id"])
    assert cautions
    assert [line["message"] for line in lines if "Caution: " in line["message"]] == cautions
    text, result = "\n".join(line["message"] for line in lines), answer(done)
    assert f"Result: Monthly profit {result['profit']:,.0f}" in text
    assert all(part in text for part in ("Registration fee", result["note"], result["output_dir"]))


def test_files_fan_out_and_only_a_new_month_is_read_and_its_copy_is_not(warm, prefect):
    save(warm.trips / "march.csv", bookings(1500, month=3, customers=150))
    save(warm.trips / "march again.csv", bookings(1500, month=3, customers=150))
    result = answer(done := warm.call())
    assert result["rows_read"] == 3000
    assert "ingest february.csv: cached" in done.stderr
    assert len(re.findall(r"ingest march( again)?\.csv: ran", done.stderr)) == 1
    assert "march.csv is a copy of march again.csv, and is read only once." in result["warnings"]

    def by_name():
        tasks = prefect.of_flow_run("task_runs", warm.manifest()["flow_run_id"])
        return len(tasks) == 12 and {task["name"]: task for task in tasks}

    tasks = eventually(by_name)
    names = {task["id"]: name for name, task in tasks.items()}

    def upstream(name):
        return {
            names[edge["id"]] for edges in tasks[name]["task_inputs"].values() for edge in edges
        }

    assert upstream("clean") == {"ingest february.csv", "ingest march again.csv"}
    assert upstream("classify") == upstream("assign") == {"clean"}
    assert upstream("parameters") == {"clean", "classify", "assign", "segment"}


def test_classify_runs_beside_assign_and_segment(warm, monkeypatch):
    """`classify` can end only once `segment` has begun, and `assign` only once `classify` has."""
    classifying, segmenting = threading.Event(), threading.Event()

    def meet(where, name, announce, awaited):
        module = importlib.import_module(f"fareplan.{where}")
        function = getattr(module, name)

        def met(*arguments):
            announce.set()
            assert awaited.wait(60), "the other branch never began"
            return function(*arguments)

        monkeypatch.setattr(module, name, met)

    meet("tasks.classify", "classify_trips", classifying, segmenting)
    meet("trips.assignment", "assign_customers", threading.Event(), classifying)
    meet("tasks.segment", "segment_customers", segmenting, classifying)
    forced = [word for stage in ("classify", "assign", "segment") for word in ("--force", stage)]
    warm.run(*forced, "--set", "resources.threads=2")
    assert (classifying.is_set(), segmenting.is_set()) == (True, True)


def test_of_several_bad_files_the_first_is_named(warm):
    for name in ("a", "b", "c"):
        (warm.trips / f"{name}.csv").write_text("not,trips\n1,2\n")
    done = warm.call()
    assert (done.returncode, "a.csv: does not look like" in done.stderr.splitlines()[-1]) == (
        2,
        True,
    )


@pytest.mark.parametrize(("limit", "side_by_side"), [(2000, 4), (1000, 2), (600, 1)])
def test_overlapping_tasks_stay_within_the_memory_limit(limit, side_by_side, tmp_path):
    settings = load_settings(None, [f"resources.memory_limit={limit}MB", "resources.threads=4"])
    together, in_use, totals = threading.Barrier(side_by_side, timeout=60), {}, []

    def task(run):
        with run.database() as db:
            ((size,),) = db.rows("SELECT current_setting('memory_limit')")
            number, unit = size.split()
            in_use[db] = float(number) * {"MiB": 2**20, "GiB": 2**30}[unit] / 1e6
            together.wait()
            totals.append(sum(in_use.values()))
            together.wait()
            del in_use[db]

    with new_run(Workdir.at(tmp_path), settings) as run, ThreadPoolExecutor(8) as pool:
        list(pool.map(task, [run.shared_by(8)] * 8))
    assert 0.99 * limit < min(totals) <= max(totals) <= limit
