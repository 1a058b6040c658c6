"""The last stage is never cached: every run gets its own folder, and its own artifacts."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from fareplan.files.text import write_json
from fareplan.pricing.plans.plan import plan_names
from fareplan.report.charts import picture
from fareplan.report.findings import Findings
from fareplan.report.folder.files import write_files
from fareplan.report.folder.trip_warehouse import trips_table_meanwhile
from fareplan.report.folder.warehouse import write_warehouse
from fareplan.report.record import RunRecord
from fareplan.report.ui_pages import result_pages
from fareplan.stages.context import RunContext
from fareplan.stages.results import Memory
from fareplan.store.runs import Manifest, StageEntry, publish
from fareplan.tasks.plumbing.artifacts import show
from fareplan.tasks.plumbing.records import StageResults, record_of

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PublishedRun:
    folder: Path
    record: RunRecord
    manifest: Manifest


@task(task_run_name="report", cache_policy=NO_CACHE, persist_result=False)
def report(
    run: RunContext,
    results: StageResults,
    studies: Sequence[Findings] = (),
) -> PublishedRun:
    """Write the run's folder, show its artifacts, and point outputs/latest at it."""
    started, building = time.perf_counter(), run.workdir.unpublished(run.scratch)
    run.memory = Memory()  # no stage follows that could use what it held
    record = record_of(run, results, studies)
    building.mkdir(parents=True)
    warehouse, today = building / "warehouse.duckdb", plan_names(run.settings.current_plans)
    with trips_table_meanwhile(
        warehouse, record.trip_files, run.store, run.database, run.scratch, today
    ):
        charts = record.charts().items()
        pictures = {name: picture(chart, run.store, run.scratch) for name, chart in charts}
        write_files(building, record, pictures)
    with run.database() as db:
        write_warehouse(db, warehouse, record)
    own = StageEntry(state="ran", seconds=time.perf_counter() - started, reason="it always runs")
    manifest = record.manifest(run.journal.stages() | {"report": own})
    assert results.checks is not None
    manifest = manifest.model_copy(update={"newest_trip": results.checks.newest_trip})
    write_json(building / "manifest.json", manifest.model_dump(mode="json"))
    for page in result_pages(record, manifest, pictures, run.workdir.outputs / record.name):
        show(page)
    folder = publish(run.workdir, building, manifest)
    log.info("report: ran in %.1f s", time.perf_counter() - started)
    _log_the_result(record, folder)
    return PublishedRun(folder, record, manifest)


def _log_the_result(record: RunRecord, folder: Path) -> None:
    """Prefect's logger writes to the UI alone. A terminal shows the result in its own way."""
    in_the_ui, said = get_run_logger(), record.description
    answer = f"Result: {said.headline}", said.prices.text(), *said.remarks, *said.details
    for line in filter(None, (*answer, record.note)):
        in_the_ui.info("%s", line)
    for caution in record.cautions:
        in_the_ui.warning("Caution: %s", caution)
    in_the_ui.info("Report: %s", folder / "report.html")
