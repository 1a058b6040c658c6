"""The files of a run's folder."""

import csv
from collections.abc import Iterator, Mapping
from pathlib import Path

from fareplan.files.tables import as_typed, write_rows
from fareplan.files.text import write_json
from fareplan.pricing.saved.documents import write_plans
from fareplan.report.folder.gbfs import pricing_plans
from fareplan.report.folder.html import render_report
from fareplan.report.record import Records, RunRecord
from fareplan.sources.ingest import UNREADABLE_COLUMNS


def write_files(folder: Path, record: RunRecord, pictures: Mapping[str, bytes]) -> None:
    """All but the warehouse and the manifest."""
    solution, note = record.solution, record.note
    write_plans(folder / "plans.csv", solution.plans, note)
    write_json(folder / "plans.json", record.answer())
    record.write_instance(folder)
    feed = pricing_plans(solution.plans, note, record.settings, record.created)
    write_json(folder / "system_pricing_plans.json", feed)
    write_records(
        folder / "zones.csv",
        record.zone_records(),
        "Synthetic trips." if record.extent.synthetic else "",
    )
    for name, records in record.sheets().items():
        write_records(folder / f"{name}.csv", records, note)
    (folder / "report.html").write_text(render_report(record, pictures), encoding="utf-8")
    if record.funnel.dropped["unreadable"]:
        write_rows(
            folder / "unreadable_rows.csv", ("file", *UNREADABLE_COLUMNS), _unreadable(record)
        )
    for findings in record.studies:
        name, studies = findings.study.name, folder / "studies"
        studies.mkdir(exist_ok=True)
        write_records(studies / f"{name}.csv", findings.records(), note)
        (studies / f"{name}.png").write_bytes(pictures[f"study-{name}"])


def write_records(path: Path, records: Records, note: str) -> None:
    write_rows(path, (*records[0], "note"), ((*row.values(), note) for row in records))


def _unreadable(record: RunRecord) -> Iterator[tuple[str, ...]]:
    for source in record.sources:
        with source.unreadable_rows.open(encoding="utf-8", newline="") as file:
            yield from ((source.name, *map(as_typed, row)) for row in list(csv.reader(file))[1:])
