"""The last stage is never cached: every run gets its own folder, and its own artifacts."""

import logging
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from fareplan.analysis.assessment import Assessment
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
from fareplan.sources.geography import geography_of
from fareplan.sources.ingest import FileSummary
from fareplan.sources.trip_file import TripFile
from fareplan.sources.zones import lookalike_zones
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.store.runs import InputEntry, Manifest, StageEntry, publish
from fareplan.tasks.artifacts import show
from fareplan.tasks.check import DataChecks

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class StageResults:
    """What the report is made from."""

    ingested: Mapping[TripFile, StageResult]
    cleaned: StageResult
    checks: DataChecks | None  # None in a dry run and in a scenario
    classified: StageResult
    assigned: StageResult
    segmented: StageResult
    estimated: StageResult
    weighted: StageResult
    solved: StageResult | None  # None in a scenario
    assessed: StageResult | None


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
    record = _record(run, results, studies)
    building.mkdir(parents=True)
    pictures = {name: picture(c, run.store, run.scratch) for name, c in record.charts().items()}
    write_files(building, record, pictures)
    with run.database() as db:
        write_warehouse(
            db,
            building / "warehouse.duckdb",
            record,
            clean_trips=results.cleaned["trips.parquet"],
            trip_types=results.classified["types.parquet"],
            trip_customers=results.assigned["customers.parquet"],
            customer_segments=results.segmented["segments.parquet"],
        )
    own = StageEntry(state="ran", seconds=time.perf_counter() - started, reason="it always runs")
    manifest = record.manifest(run.journal.stages() | {"report": own})
    write_json(building / "manifest.json", manifest.model_dump(mode="json"))
    for page in result_pages(record, manifest, pictures, run.workdir.outputs / record.name):
        show(page)
    folder = publish(run.workdir, building, manifest)
    log.info("report: ran in %.1f s", time.perf_counter() - started)
    return PublishedRun(folder, record, manifest)


def _record(
    run: RunContext,
    results: StageResults,
    studies: Sequence[Findings],
) -> RunRecord:
    solved, assessed = results.solved, results.assessed
    assert solved is not None
    assert results.checks is not None
    timing = solved.read("timing.json", Timing)
    solution = solved.read("solution.json", Solution).model_copy(update=dict(timing))
    classification = results.classified.read("classification.json", Classification)
    zones = [zone.id for zone in classification.zones]
    run.warn(*lookalike_zones(zones))
    run.warn(*gbfs_warnings(solution.plans, run.settings.gbfs))
    sources = [
        SourceRecord(file.name, result.read("summary.json", FileSummary), result["unreadable.csv"])
        for file, result in results.ingested.items()
    ]
    kinds = {
        table.zone_kind for source in sources for table in source.summary.tables if table.usable
    }
    geography = geography_of(zones, kinds, run.settings.source, run.workdir.downloads)
    created = datetime.now(UTC)
    return RunRecord(
        name=f"{created:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        created=created,
        flow_run_id=flow_run.id,
        scheduled=run.is_scheduled,
        settings=run.settings,
        inputs=list(_input_entries(run, results.ingested)),
        sources=sources,
        extent=results.cleaned.read("extent.json", Extent),
        funnel=results.cleaned.read("funnel.json", Funnel),
        checks=results.checks.results,
        classification=classification,
        segmentation=results.segmented.read("segmentation.json", Segmentation),
        instance=solved.read("instance.json", Instance),
        solution=solution,
        assessment=assessed.read("assessment.json", Assessment) if assessed else Assessment(),
        studies=studies,
        geography=geography,
        previous=results.checks.baseline,
        warnings=run.warnings,
    )


def _input_entries(
    run: RunContext, ingested: Mapping[TripFile, StageResult]
) -> Iterator[InputEntry]:
    for file, result in ingested.items():
        for path, sha256 in zip(file.paths, result.input_hashes["file"], strict=True):
            yield InputEntry(path=str(path), sha256=sha256)
    source = run.settings.source
    for name in filter(
        None, (source.zone_lookup, source.zone_shapes, run.settings.coefficients.file)
    ):
        yield InputEntry(path=name, sha256=run.store.input_file(Path(name)).sha256)
