"""The last stage is never cached: every run gets its own folder, and its own artifacts."""

import logging
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from fareplan.analysis.assessment import Assessment
from fareplan.demand.checks import CheckResult
from fareplan.demand.classification import Classification
from fareplan.demand.cleaning import Extent, Funnel
from fareplan.demand.segmentation import Segmentation
from fareplan.pricing.instance import Instance
from fareplan.pricing.solution import Solution, Timing
from fareplan.report.charts import picture
from fareplan.report.findings import Findings
from fareplan.report.gbfs import gbfs_warnings
from fareplan.report.record import RunRecord, SourceRecord
from fareplan.report.run_folder import write_files, write_json
from fareplan.report.ui_pages import result_pages
from fareplan.report.warehouse import write_warehouse
from fareplan.sources.geography import with_tlc_geography
from fareplan.sources.shapes import Shapes
from fareplan.sources.zones import lookalike_zones
from fareplan.store.artifacts import Product
from fareplan.store.runs import InputEntry, Manifest, StageEntry, publish
from fareplan.tasks.artifacts import show
from fareplan.tasks.stage import Run

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Background:
    """What the report says besides the stages' results."""

    inputs: Sequence[InputEntry]
    sources: Sequence[SourceRecord]
    geography: Shapes
    checks: Sequence[CheckResult]
    previous: Manifest | None


@dataclass(frozen=True)
class Published:
    folder: Path
    record: RunRecord
    manifest: Manifest


def report(
    run: Run, made: dict[str, Product], background: Background, studies: Sequence[Findings] = ()
) -> Published:
    """`made` has each stage's result, by the stage's name."""
    published = []

    @task(name="report", task_run_name="report", cache_policy=NO_CACHE)
    def write_and_publish(upstream: list[object]) -> str:
        """Write the run's folder, show its artifacts, and point outputs/latest at it."""
        published.append(_publish(run, made, _record(run, made, background, studies)))
        return str(published[0].folder)

    write_and_publish([made.get("assess") or made["solve"], background.checks])
    return published[0]


def _publish(run: Run, made: dict[str, Product], record: RunRecord) -> Published:
    started, building = time.perf_counter(), run.workdir.unpublished(run.scratch)
    building.mkdir(parents=True)
    pictures = {name: picture(c, run.store, run.scratch) for name, c in record.charts().items()}
    write_files(building, record, pictures)
    with run.database() as db:
        write_warehouse(
            db,
            building / "warehouse.duckdb",
            record,
            clean_trips=run.store.path(made["clean"], "trips.parquet"),
            trip_types=run.store.path(made["classify"], "types.parquet"),
            trip_customers=run.store.path(made["assign"], "customers.parquet"),
            customer_segments=run.store.path(made["segment"], "segments.parquet"),
        )
    own = StageEntry(state="ran", seconds=time.perf_counter() - started, reason="it always runs")
    manifest = record.manifest(run.stages() | {"report": own})
    write_json(building / "manifest.json", manifest.model_dump(mode="json"))
    for page in result_pages(record, manifest, pictures, run.workdir.outputs / record.name):
        show(page)
    folder = publish(run.workdir, building, manifest)
    log.info("report: ran in %.1f s", time.perf_counter() - started)
    return Published(folder, record, manifest)


def _record(
    run: Run, made: dict[str, Product], background: Background, studies: Sequence[Findings]
) -> RunRecord:
    files = {stage: run.files(product) for stage, product in made.items()}
    timing = files["solve"].read("timing.json", Timing)
    solution = files["solve"].read("solution.json", Solution).model_copy(update=dict(timing))
    classification = files["classify"].read("classification.json", Classification)
    run.warn(*lookalike_zones([zone.id for zone in classification.zones]))
    run.warn(*gbfs_warnings(solution.plans, run.settings.gbfs))
    geography = background.geography
    if all(source.summary.is_tlc for source in background.sources):
        geography = with_tlc_geography(geography, run.workdir.downloads)
    created = datetime.now(UTC)
    return RunRecord(
        name=f"{created:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        created=created,
        flow_run_id=flow_run.id,
        scheduled=run.scheduled,
        settings=run.settings,
        inputs=background.inputs,
        sources=background.sources,
        extent=files["clean"].read("extent.json", Extent),
        funnel=files["clean"].read("funnel.json", Funnel),
        checks=background.checks,
        classification=classification,
        segmentation=files["segment"].read("segmentation.json", Segmentation),
        instance=files["solve"].read("instance.json", Instance),
        solution=solution,
        assessment=files["assess"].read("assessment.json", Assessment)
        if "assess" in files
        else Assessment(),
        studies=studies,
        geography=geography,
        previous=background.previous,
        warnings=run.warnings,
    )
