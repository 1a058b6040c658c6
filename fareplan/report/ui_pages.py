"""The Markdown pages that a run shows as artifacts in the Prefect UI."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fareplan.demand.checks import CheckResult
from fareplan.demand.cleaning import Funnel
from fareplan.report import menu_tables, run_tables
from fareplan.report.comparison import comparison_tables
from fareplan.report.formats import Table, as_markdown
from fareplan.report.html import data_uri
from fareplan.report.record import RunRecord
from fareplan.store.runs import Manifest


@dataclass(frozen=True)
class Page:
    key: str
    description: str
    parts: Sequence[str | Table | bytes]  # plain text, tables and PNG pictures

    def markdown(self) -> str:
        return "\n\n".join(map(_markdown, filter(None, self.parts)))


def data_page(funnel: Funnel, checks: Sequence[CheckResult], synthetic: bool) -> Page:
    parts: list[str | Table] = [
        "The trips are synthetic." if synthetic else "",
        run_tables.funnel_table(funnel),
        run_tables.checks_table(checks),
    ]
    return Page("cleaning-funnel", "Rows read, dropped and kept, and the data checks", parts)


def result_pages(
    record: RunRecord, manifest: Manifest, pictures: Mapping[str, bytes], folder: Path
) -> Iterator[Page]:
    solution, note = record.solution, record.instance.note
    yield Page(
        "price-table",
        "The plans to publish",
        [
            *(f"Caution: {caution}" for caution in record.cautions),
            run_tables.price_table(record),
            f"Peak is {run_tables.peak_in_words(record.settings.periods)}.",
            f"The high-demand area is {run_tables.high_area_in_words(record, 30)}.",
            note,
            f"The report and all other files are in {folder}",
        ],
    )
    yield Page(
        "profit-and-gap",
        f"{run_tables.headline(record)} Status: {solution.status.replace('_', ' ')}.",
        [
            menu_tables.proof(solution),
            note,
            *(f"Caution: {caution}" for caution in record.cautions),
            *(f"Warning: {warning}" for warning in record.warnings),
            menu_tables.profit_table(solution),
            *run_tables.assessment_tables(record),
        ],
    )
    yield Page(
        "segments-elbow-and-dbi",
        "The customer segments, and why there are this many",
        [
            record.segmentation.reason,
            pictures.get("segments", ""),
            run_tables.segments_table(record),
        ],
    )
    was_cached = manifest.stages["solve"].state == "cached"
    cached = " The result was cached; this is the solve that made it." if was_cached else ""
    yield Page(
        "solver-progress",
        "The best profit and the bound while solving",
        [
            f"Method {solution.method}, {solution.seconds:.2f} s.{cached}",
            menu_tables.proof(solution),
            pictures["solver"],
        ],
    )
    stages = tuple(
        (name, entry.state, entry.reason, f"{entry.seconds:.1f}")
        for name, entry in manifest.stages.items()
    )
    yield Page(
        "change-from-previous-run",
        "Prices, profit, demand and settings against the last run of the same source",
        [
            *(
                comparison_tables(record.previous, manifest)
                if record.previous
                else ["This is the first run of this source."]
            ),
            Table("What ran, and why", ("Stage", "State", "Because", "Seconds"), stages, labels=3),
        ],
    )
    for findings in record.studies:
        key = f"study-{findings.study.name}"
        yield Page(key, findings.study.question, [pictures[key], *findings.tables(), note])


def _markdown(part: str | Table | bytes) -> str:
    if isinstance(part, bytes):
        return f"![chart]({data_uri(part)})"
    return part.markdown() if isinstance(part, Table) else as_markdown(part)
