"""What a run shows in the Prefect UI: the artifacts that both models have."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from fareplan.report.comparison import comparison_tables
from fareplan.report.formats import Page, Table
from fareplan.report.record import RunRecord
from fareplan.report.trips import (
    checks_table,
    funnel_table,
    high_area_in_words,
    peak_in_words,
    status_table,
)
from fareplan.store.runs import Manifest
from fareplan.trips.checks import CheckResult
from fareplan.trips.cleaning import Funnel


def data_page(
    funnel: Funnel, checks: Sequence[CheckResult], synthetic: bool, bills: Table | None = None
) -> Page:
    parts = [
        "The trips are synthetic." if synthetic else "",
        funnel_table(funnel),
        status_table(funnel.statuses) if funnel.statuses else None,
        checks_table(checks),
        bills,
    ]
    return Page("cleaning-funnel", "Rows read, dropped and kept, and the data checks", parts)


def result_pages(
    record: RunRecord, manifest: Manifest, pictures: Mapping[str, bytes], folder: Path
) -> Iterator[Page]:
    peak = f"Peak is {peak_in_words(record.settings.periods)}."
    area = f"The high-demand area is {high_area_in_words(record, 30)}."
    prices: list[str | Table] = [
        *(f"{doubt.kind}: {doubt.text}" for doubt in record.doubts if doubt.is_grave),
        *(f"Caution: {caution}" for caution in record.cautions),
        record.description.prices,
        *[peak, area] * record.has_rates_by_trip_type,
        record.note,
        f"The report and all other files are in {folder}",
    ]
    yield Page("price-table", "The plans to publish", prices)
    yield from record.pages(pictures)
    solution, proof = record.solution, record.description.remarks[-1]
    was_cached = manifest.stages[record.solving_stage].state == "cached"
    cached = " The result was cached; this is the solve that made it." if was_cached else ""
    yield Page(
        "solver-progress",
        "The profit of the best table so far, and any bound, while solving",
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
            [pictures[key], *findings.tables(), findings.study.caveat, record.note],
        )
