"""The stages' results as the flow hands them on, and read back as one record for the report."""

import math
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from prefect.runtime import flow_run

from fareplan.calibrated.advice.advice import Advice
from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.calibrated.answer.cautions import estimate_warnings
from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.fleet.sheet import read_car_changes
from fareplan.calibrated.log.enrolment import Membership
from fareplan.calibrated.log.logged_trips import TRIP_COLUMNS, read_columns, trips_in
from fareplan.calibrated.model.members import MEMBER_FILES, TRIPS
from fareplan.errors import some_of
from fareplan.paper.assessment import Assessment
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Solution, Timing
from fareplan.report.calibrated.record import CalibratedRecord
from fareplan.report.findings import Findings
from fareplan.report.folder.gbfs import MOST_TRIPS_FOR_THE_FEED, gbfs_warnings
from fareplan.report.folder.spread_trips import spread_trips
from fareplan.report.paper.record import PaperRecord
from fareplan.report.record import RunRecord, SourceRecord
from fareplan.sources.ingest import FileSummary
from fareplan.sources.join_summary import JoinSummary
from fareplan.sources.places.geography import geography_of
from fareplan.sources.places.zones import lookalike_zones
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import RunContext
from fareplan.stages.results import PreparedTrips, StageResult
from fareplan.store.runs import InputEntry
from fareplan.tasks.check import DataChecks
from fareplan.tasks.plumbing.instances import census_of
from fareplan.trips.classification import Classification
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.segmentation import Segmentation

Found = TypeVar("Found", bound=Solution)


@dataclass(frozen=True)
class ReadTrips:
    """What `ingest` made of each file, and `join` of them all where there may be bills."""

    ingested: Mapping[TripFile, StageResult]
    bills: tuple[Path, ...] = ()  # those of `source.bills`
    joined: StageResult | None = None

    @property
    def results(self) -> list[StageResult]:
        """For `clean`."""
        return [self.joined] if self.joined else [*self.ingested.values()]

    @property
    def files_by_content(self) -> list[TripFile]:
        """In the order in which a stage is given their results."""
        return sorted(self.ingested, key=lambda f: list(self.ingested[f].input_hashes.values()))

    def summary(self) -> JoinSummary:
        """Its files are in the order of `ingested`."""
        if self.joined is None:
            files = (result.read("summary.json", FileSummary) for result in self.ingested.values())
            return JoinSummary(files=tuple(files))
        found = self.joined.read("join.json", JoinSummary)
        by_file = dict(zip(self.files_by_content, found.files, strict=True))
        return found.model_copy(update={"files": tuple(by_file[file] for file in self.ingested)})

    def sources(self) -> Iterator[SourceRecord]:
        found = self.summary()
        for (file, result), summary in zip(self.ingested.items(), found.files, strict=True):
            if summary.tables:
                yield SourceRecord(file.name, summary, result["unreadable.csv"])
        if self.joined and found.counts:
            name = some_of(found.counts.files)
            yield SourceRecord(name, FileSummary(tables=()), self.joined["unreadable.csv"])

    def inputs(self) -> Iterator[InputEntry]:
        for file, result in self.ingested.items():
            for path, sha256 in zip(file.paths, result.input_hashes["file"], strict=True):
                yield InputEntry(path=str(path), sha256=sha256)
        hashes = self.joined.input_hashes.get("bills", ()) if self.joined else ()
        for path, sha256 in zip(self.bills, hashes, strict=True):
            yield InputEntry(path=str(path), sha256=sha256)


@dataclass(frozen=True)
class PaperResults:
    estimated: StageResult
    weighted: StageResult
    solved: StageResult | None  # None in a scenario
    assessed: StageResult | None
    chosen: StageResult | None  # None unless the analyst gave a table

    def record(self, run: RunContext, trips: PreparedTrips, shared: dict[str, Any]) -> RunRecord:
        solved, assessed = self.solved, self.assessed
        assert solved is not None
        instance = solved.read("instance.json", Instance)
        return PaperRecord(
            **shared,
            instance=instance,
            note=instance.note,
            solution=_timed(solved, self.chosen, Solution),
            assessment=assessed.read("assessment.json", Assessment) if assessed else Assessment(),
            trip_files=trips.files,
            logged_trips=spread_trips(trips.files, run.store, run.database, run.scratch),
        )


@dataclass(frozen=True)
class CalibratedResults:
    billed: StageResult
    counted: Sequence[StageResult]  # empty if the fleet is to follow the members
    enrolled: StageResult
    solved: StageResult
    explained: StageResult | None  # None in a scenario
    reviewed: StageResult | None  # None unless the price history names an earlier run
    chosen: StageResult | None

    def record(self, run: RunContext, trips: PreparedTrips, shared: dict[str, Any]) -> RunRecord:
        assert self.explained is not None
        terms, explained = self.solved.read("instance.json", Terms), self.chosen or self.explained
        if cars := run.settings.fleet.chosen:
            changes, warnings = read_car_changes(Path(cars), terms.pools)
            terms = terms.model_copy(update={"car_changes": tuple(changes)})
            run.warn(*warnings)
        rule_costs = {"rule_costs": self.explained.read("advice.json", Advice).rule_costs}
        run.store.require_intact([self.enrolled[TRIPS]])
        logged = read_columns(self.enrolled[TRIPS], *TRIP_COLUMNS)
        stride = math.ceil(len(logged) / MOST_TRIPS_FOR_THE_FEED)
        record = CalibratedRecord(
            **shared,
            trip_files=trips.files | {"trip_fares": self.billed["fares.parquet"]},
            logged_trips=trips_in(logged.gather_every(stride)),
            terms=terms,
            note=terms.note,
            solution=_timed(self.solved, self.chosen, CalibratedSolution),
            advice=explained.read("advice.json", Advice).model_copy(update=rule_costs),
            bills=self.billed.read("bills.json", Bills),
            membership=self.enrolled.read("membership.json", Membership),
            census=census_of(self.counted),
            hindsight=self.reviewed.read("hindsight.json", Hindsight) if self.reviewed else None,
            member_files=self.enrolled.only(MEMBER_FILES).files,
            warehouse_files={
                "members": self.enrolled["members.parquet"],
                "member_ids": self.enrolled["ids.parquet"],
                "member_bills": explained["member_bills.parquet"],
            },
        )
        run.store.require_intact([*record.member_files.values(), *record.warehouse_files.values()])
        run.warn(*record.membership.warnings, *estimate_warnings(terms))
        return record


@dataclass(frozen=True)
class StageResults:
    read: ReadTrips
    trips: PreparedTrips
    checks: DataChecks | None  # None in a dry run and in a scenario
    model: PaperResults | CalibratedResults


def record_of(run: RunContext, results: StageResults, studies: Sequence[Findings]) -> RunRecord:
    shared = _shared_fields(run, results) | {"studies": studies}
    record = results.model.record(run, results.trips, shared)
    run.warn(*gbfs_warnings(record.solution.plans, run.settings, record.feed_accuracy))
    return record


def _timed(solved: StageResult, chosen: StageResult | None, kind: type[Found]) -> Found:
    timing = dict(solved.read("timing.json", Timing))
    return (chosen or solved).read("solution.json", kind).model_copy(update=timing)


def _shared_fields(run: RunContext, results: StageResults) -> dict[str, Any]:
    assert results.checks is not None
    trips = results.trips
    classification = trips.classified.read("classification.json", Classification)
    zones = [zone.id for zone in classification.zones]
    run.warn(*lookalike_zones(zones))
    sources = list(results.read.sources())
    kinds = {
        table.zone_kind for source in sources for table in source.summary.tables if table.usable
    }
    created = datetime.now(UTC)
    return {
        "name": f"{created:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
        "created": created,
        "flow_run_id": flow_run.id,
        "scheduled": run.is_scheduled,
        "settings": run.settings,
        "inputs": [*results.read.inputs(), *_side_files(run)],
        "sources": sources,
        "extent": trips.cleaned.read("extent.json", Extent),
        "funnel": trips.cleaned.read("funnel.json", Funnel),
        "checks": results.checks.results,
        "classification": classification,
        "segmentation": trips.segmented.read("segmentation.json", Segmentation),
        "geography": geography_of(zones, kinds, run.settings.source, run.workdir.downloads),
        "previous": results.checks.baseline,
        "warnings": run.warnings,
    }


def _side_files(run: RunContext) -> Iterator[InputEntry]:
    for path in map(Path, run.settings.side_files):
        if path.is_file():  # one that only the other model reads need not be there
            yield InputEntry(path=str(path), sha256=run.store.input_file(path).sha256)
