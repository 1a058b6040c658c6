"""Everything that one run found out, gathered for those who write it down."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar

from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import price_rows
from fareplan.pricing.solving.solution import Solution
from fareplan.report.charts import Chart, Panel, Series
from fareplan.report.findings import Findings
from fareplan.report.folder.gbfs import feed_accuracy
from fareplan.report.formats import Description, Doubt, Page, Table
from fareplan.settings.root import Settings
from fareplan.sources.ingest import FileSummary
from fareplan.sources.places.shapes import Shapes
from fareplan.store.database import Database
from fareplan.store.fingerprint import LIBRARIES
from fareplan.store.runs import InputEntry, Manifest, StageEntry, Summary
from fareplan.trips.checks import CheckResult
from fareplan.trips.classification import Classification
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.losses import REMEDIES
from fareplan.trips.segmentation import Segmentation

# A label, what was taken, whose word the default is, and every setting that has a say in it.
Assumption = tuple[str, str, str, tuple[str, ...]]
Records = Sequence[Mapping[str, Any]]

# The checks whose failure puts all else in doubt.
_FOR_THE_BOARD = {
    "bills": "Today's table, as entered, does not give the bills.",
    "dropped_rows": "Many of the log's rows were faulty, and their trips are in no figure.",
}


@dataclass(frozen=True)
class SourceRecord:
    name: str
    summary: FileSummary
    unreadable_rows: Path


@dataclass(frozen=True)
class RunRecord(ABC):
    """What a run of either model has. Each model's record adds what only it can say."""

    template: ClassVar[str]  # of its report
    solving_stage: ClassVar[str]

    name: str
    note: str  # what in the figures is synthetic or assumed
    created: datetime
    flow_run_id: str | None
    scheduled: bool
    settings: Settings
    inputs: Sequence[InputEntry]
    sources: Sequence[SourceRecord]
    extent: Extent
    funnel: Funnel
    checks: Sequence[CheckResult]
    classification: Classification
    segmentation: Segmentation
    trip_files: Mapping[str, Path]  # for the warehouse, by the names under which SQL reads them
    logged_trips: Trips  # on which the GBFS feed is checked; of a large log, an even sample
    solution: Solution
    studies: Sequence[Findings]
    geography: Shapes  # the zones' names, and their shapes where there are any
    previous: Manifest | None
    warnings: Sequence[str]

    def zone_name(self, zone: str) -> str:
        return self.geography.names.get(zone) or (f"Zone {zone}" if zone.isdecimal() else zone)

    def zone_records(self) -> list[dict[str, Any]]:
        return [
            {"zone": zone.id, "name": self.zone_name(zone.id), **zone.model_dump(exclude={"id"})}
            for zone in self.classification.zones
        ]

    @property
    @abstractmethod
    def description(self) -> Description: ...

    @abstractmethod
    def template_values(self) -> dict[str, Any]:
        """Its first page, as `board`, and what its own template needs."""

    @abstractmethod
    def pages(self, pictures: Mapping[str, bytes]) -> Iterator[Page]:
        """Its own artifacts in the Prefect UI."""

    @abstractmethod
    def write_instance(self, folder: Path) -> None: ...

    @abstractmethod
    def add_to_warehouse(self, db: Database) -> None: ...

    def sheets(self) -> dict[str, Records]:
        """Its own CSV files, by name. The warehouse has each as a table."""
        return {}

    def own_assumptions(self) -> Iterable[Assumption]:
        return ()

    def answer(self) -> dict[str, Any]:
        """`plans.json`. It holds no times, so the same input gives the same file."""
        found = self.solution.model_dump(mode="json", exclude={"seconds", "progress"})
        return {"format_version": 1, "note": self.note, "currency": self.settings.currency} | found

    @property
    def cautions(self) -> Sequence[str]:
        """Doubts about the answer itself, where `warnings` are about the data and the run."""
        return self.description.cautions

    @property
    def _failings(self) -> list[CheckResult]:
        warned = (check for check in self.checks if check.outcome == "warned")
        return sorted(warned, key=lambda check: check.name not in _FOR_THE_BOARD)

    @property
    def board_cautions(self) -> list[str]:
        names = {check.name for check in self._failings}
        return [*(text for name, text in _FOR_THE_BOARD.items() if name in names), *self.cautions]

    @property
    def doubts(self) -> list[Doubt]:
        """Each once, the gravest first: failed checks, much of the log left out, and cautions."""
        much_left_out = (w for w in self.funnel.warnings if w.endswith(tuple(REMEDIES.values())))
        grave = [*(check.message for check in self._failings), *much_left_out]
        doubts = [Doubt("Warning", text, is_grave=True) for text in grave]
        doubts += [Doubt("Caution", text) for text in self.cautions]
        for warning in (text for text in self.warnings if text not in grave):
            text, accuracy, _ = warning.partition(f" {self.feed_accuracy}")
            doubts.append(Doubt("Warning", text, detail=accuracy.lstrip()))
        return list(dict.fromkeys(doubts))

    @property
    def has_rates_by_trip_type(self) -> bool:
        """If not, a reader need not know what the peak and the high-demand area are."""
        return any(row.trip_type is not None for row in price_rows(self.solution.plans))

    @property
    def doubts_in_words(self) -> list[str]:
        return [*(f"{doubt.kind}: {doubt.whole}" for doubt in self.doubts), self.note]

    def segments_page(self, table: Table, pictures: Mapping[str, bytes]) -> Page:
        about = "The customer segments, and why there are this many"
        parts = [self.segmentation.reason, pictures.get("segments"), table]
        return Page("segments-elbow-and-dbi", about, parts)

    @property
    @abstractmethod
    def customers(self) -> int:
        """The log's own customers. Synthetic ones last a month, and are counted per month."""

    @cached_property
    def feed_accuracy(self) -> str:
        return feed_accuracy(self.solution.plans, self.logged_trips)

    @property
    def summary(self) -> Summary:
        return Summary(
            window=self.extent.window.label,
            area=self.extent.area,
            currency=self.settings.currency,
            synthetic_trips=self.extent.synthetic,
            note=self.note,
            model=self.settings.model.kind,
            trips_a_month=self.funnel.trips_kept / self.extent.window.months,
            customers=self.customers,
            segments=self.segmentation.count,
            **self.funnel.model_dump(include=set(Summary.model_fields)),
            **self.solution.model_dump(include=set(Summary.model_fields)),
        )

    def manifest(self, stages: dict[str, StageEntry]) -> Manifest:
        return Manifest(
            name=self.name,
            created=self.created,
            flow_run_id=self.flow_run_id,
            summary=self.summary,
            settings=self.settings.model_dump(mode="json"),
            inputs=tuple(self.inputs),
            packages={name: version(name) for name in ("fareplan", "prefect", *LIBRARIES.values())},
            stages=stages,
            studies=tuple(findings.study.name for findings in self.studies),
            warnings=tuple(doubt.whole for doubt in self.doubts),
            scheduled=self.scheduled,
            source=self.funnel.source,
        )

    def charts(self) -> dict[str, Chart]:
        """By name: `segments` (if any k was scored), `solver`, and each study as `study-NAME`."""
        charts = {f"study-{findings.study.name}": findings.chart() for findings in self.studies}
        if scores := self.segmentation.scores:
            curves = {"Inertia (elbow)": "inertia", "Davies-Bouldin index": "dbi"}
            panels = (
                Panel(
                    y_label=label, series=(Series(points=[(s.k, getattr(s, key)) for s in scores]),)
                )
                for label, key in curves.items()
            )
            chosen = self.segmentation.count
            charts["segments"] = Chart(panels=tuple(panels), x_label="Segments, k", marked_x=chosen)
        progress = self.solution.progress
        lines = (
            Series(
                name="Best table so far",
                points=[(p.seconds, p.profit) for p in progress if p.profit is not None],
            ),
            Series(
                name="Bound", points=[(p.seconds, p.bound) for p in progress if p.bound is not None]
            ),
        )
        panel = Panel(y_label="Monthly profit", series=tuple(x for x in lines if x.points))
        return charts | {"solver": Chart(panels=(panel,), x_label="Seconds", steps=True)}
