"""Everything that one run found out, gathered for those who write it down."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fareplan.calibrated.advice import Advice
from fareplan.calibrated.bills import Bills
from fareplan.calibrated.cautions import cautions as calibrated_cautions
from fareplan.calibrated.figures import CalibratedSolution
from fareplan.calibrated.instance import Terms
from fareplan.calibrated.membership import Membership
from fareplan.paper.assessment import Assessment
from fareplan.paper.cautions import cautions
from fareplan.pricing.fares import Trips
from fareplan.pricing.instance import Instance
from fareplan.pricing.solution import Solution
from fareplan.report.calibrated.charts import bills_chart, gain_chart
from fareplan.report.charts import Chart, Panel, Series
from fareplan.report.findings import Findings
from fareplan.report.folder.gbfs import feed_accuracy
from fareplan.settings.root import Settings
from fareplan.sources.ingest import FileSummary
from fareplan.sources.places.shapes import Shapes
from fareplan.store.fingerprint import LIBRARIES
from fareplan.store.runs import InputEntry, Manifest, StageEntry, Summary
from fareplan.trips.checks import CheckResult
from fareplan.trips.classification import Classification
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.segmentation import Segmentation


@dataclass(frozen=True)
class SourceRecord:
    name: str
    summary: FileSummary
    unreadable_rows: Path


@dataclass(frozen=True)
class RunRecord(ABC):
    """What a run of either model has."""

    name: str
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
    logged_trips: Trips  # of a large log, an even sample
    segmentation: Segmentation
    solution: Solution
    assessment: Assessment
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
    def note(self) -> str:
        """What in the figures is synthetic or assumed."""

    @property
    @abstractmethod
    def cautions(self) -> list[str]:
        """Doubts about the answer itself, where `warnings` are about the data and the run."""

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
            warnings=(*self.warnings, *self.cautions),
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
                name="Best profit",
                points=[(p.seconds, p.profit) for p in progress if p.profit is not None],
            ),
            Series(name="Bound", points=[(p.seconds, p.bound) for p in progress]),
        )
        panel = Panel(y_label="Monthly profit", series=lines)
        return charts | {"solver": Chart(panels=(panel,), x_label="Seconds", steps=True)}


@dataclass(frozen=True)
class PaperRecord(RunRecord):
    instance: Instance

    @property
    def note(self) -> str:
        return self.instance.note

    @property
    def cautions(self) -> list[str]:
        return cautions(self.instance, self.solution)

    @property
    def customers(self) -> int:
        if self.extent.has_customers:
            return self.segmentation.customers
        return round(sum(segment.customers for segment in self.instance.segments))


@dataclass(frozen=True)
class CalibratedRecord(RunRecord):
    solution: CalibratedSolution
    terms: Terms
    advice: Advice
    bills: Bills
    membership: Membership
    member_files: Mapping[str, Path]

    @property
    def note(self) -> str:
        return self.terms.note

    @property
    def cautions(self) -> list[str]:
        return calibrated_cautions(self.terms, self.solution)

    @property
    def customers(self) -> int:
        return self.terms.log.customers

    @property
    def summary(self) -> Summary:
        turnover = self.solution.market.menu.model_dump(include={"leavers", "joiners"})
        return super().summary.model_copy(update=turnover)

    def charts(self) -> dict[str, Chart]:
        """Also `bills` and `gain`."""
        gain = gain_chart(self.advice.gain_map, self.terms.estimate, self.settings.currency)
        return super().charts() | {"bills": bills_chart(self.advice.bills), "gain": gain}
