"""What a run shows in the Prefect UI: Markdown pages as artifacts, and its result in the log."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from fareplan.calibrated.bills import Bills
from fareplan.report import prices as menu_tables
from fareplan.report import trips as run_tables
from fareplan.report.assumptions import inputs_table
from fareplan.report.calibrated import advice as advice_tables
from fareplan.report.calibrated import market as market_tables
from fareplan.report.comparison import comparison_tables
from fareplan.report.folder.html import data_uri
from fareplan.report.formats import Table, as_markdown
from fareplan.report.record import CalibratedRecord, PaperRecord, RunRecord
from fareplan.store.runs import Manifest
from fareplan.trips.checks import CheckResult
from fareplan.trips.cleaning import Funnel


@dataclass(frozen=True)
class Page:
    key: str
    description: str
    parts: Sequence[str | Table | bytes | None]  # plain text, tables and PNG pictures

    def markdown(self) -> str:
        return "\n\n".join(map(_markdown, filter(None, self.parts)))


def data_page(
    funnel: Funnel, checks: Sequence[CheckResult], synthetic: bool, bills: Bills | None = None
) -> Page:
    parts = [
        "The trips are synthetic." if synthetic else "",
        run_tables.funnel_table(funnel),
        run_tables.kept_statuses_table(funnel),
        run_tables.checks_table(checks),
        market_tables.bills_table(bills) if bills else None,
    ]
    return Page("cleaning-funnel", "Rows read, dropped and kept, and the data checks", parts)


def result_pages(
    record: RunRecord, manifest: Manifest, pictures: Mapping[str, bytes], folder: Path
) -> Iterator[Page]:
    if isinstance(record, CalibratedRecord):
        yield _price_page(record, advice_tables.price_table(record), folder)
        yield from _calibrated_pages(record, pictures)
        proof, stage = advice_tables.standing(record), "search"
    else:
        assert isinstance(record, PaperRecord)
        yield _price_page(record, run_tables.price_table(record), folder)
        yield from _paper_pages(record, pictures)
        proof, stage = menu_tables.proof(record.solution), "solve"
    solution, was_cached = record.solution, manifest.stages[stage].state == "cached"
    cached = " The result was cached; this is the solve that made it." if was_cached else ""
    yield Page(
        "solver-progress",
        "The best profit and the bound while solving",
        [f"Method {solution.method}, {solution.seconds:.2f} s.{cached}", proof, pictures["solver"]],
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
        yield Page(
            key,
            findings.study.question,
            [pictures[key], *findings.tables(), findings.caveat, record.note],
        )


def result_lines(record: RunRecord) -> list[str]:
    if isinstance(record, CalibratedRecord):
        headline, table = advice_tables.headline(record), advice_tables.price_table(record)
        remarks = [advice_tables.how_sure(record), advice_tables.standing(record)]
    else:
        assert isinstance(record, PaperRecord)
        headline, table = run_tables.headline(record), run_tables.price_table(record)
        remarks = [menu_tables.proof(record.solution)]
    return [line for line in (table.text(), f"Result: {headline}", *remarks, record.note) if line]


def _price_page(record: RunRecord, table: Table, folder: Path) -> Page:
    parts: list[str | Table] = [
        *(f"Caution: {caution}" for caution in record.cautions),
        table,
        f"Peak is {run_tables.peak_in_words(record.settings.periods)}.",
        f"The high-demand area is {run_tables.high_area_in_words(record, 30)}.",
        record.note,
        f"The report and all other files are in {folder}",
    ]
    return Page("price-table", "The plans to publish", parts)


def _doubts(record: RunRecord) -> list[str]:
    cautions = (f"Caution: {caution}" for caution in record.cautions)
    return [record.note, *cautions, *(f"Warning: {warning}" for warning in record.warnings)]


def _segments_page(record: RunRecord, table: Table, pictures: Mapping[str, bytes]) -> Page:
    return Page(
        "segments-elbow-and-dbi",
        "The customer segments, and why there are this many",
        [record.segmentation.reason, pictures.get("segments"), table],
    )


def _paper_pages(record: PaperRecord, pictures: Mapping[str, bytes]) -> Iterator[Page]:
    solution = record.solution
    yield Page(
        "profit-and-gap",
        f"{run_tables.headline(record)} Status: {solution.status.replace('_', ' ')}.",
        [
            menu_tables.proof(solution),
            *_doubts(record),
            menu_tables.profit_table(solution),
            *run_tables.assessment_tables(record),
        ],
    )
    yield _segments_page(record, run_tables.segments_table(record), pictures)


def _calibrated_pages(record: CalibratedRecord, pictures: Mapping[str, bytes]) -> Iterator[Page]:
    yield Page(
        "profit-and-gap",
        f"{advice_tables.headline(record)} Status: {record.solution.status}.",
        [
            market_tables.figures_table(record.solution.market),
            advice_tables.changes_table(record),
            advice_tables.standing(record),
            *_doubts(record),
            menu_tables.profit_table(record.solution),
            advice_tables.rule_costs_table(record),
        ],
    )
    yield Page(
        "who-pays-more",
        market_tables.who_pays(record.advice.bills),
        [pictures["bills"], advice_tables.groups_table(record), record.note],
    )
    yield Page(
        "how-sure",
        "The gain under other elasticities, and what was measured, estimated and assumed",
        [
            advice_tables.how_sure(record),
            pictures["gain"],
            inputs_table(record),
            advice_tables.estimate_table(record),
        ],
    )
    yield _segments_page(record, advice_tables.groups_table(record), pictures)


def _markdown(part: str | Table | bytes) -> str:
    if isinstance(part, bytes):
        return f"![chart]({data_uri(part)})"
    return part.markdown() if isinstance(part, Table) else as_markdown(part)
