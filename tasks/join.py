from pathlib import Path

from fareplan.settings.source import Reading
from fareplan.sources.bill_join import Ingested, Named, join_bills
from fareplan.sources.bill_lines import BillReader
from fareplan.sources.ingest import FileSummary
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage


@stage(ingested=["trips.parquet", "summary.json"])
def join(
    out: StageOutput,
    ingested: list[StageResult],
    files: tuple[Path, ...],
    bills: tuple[Path, ...],
    names: tuple[list[str], list[str]],
    is_told: bool,
    source: Reading,
) -> None:
    """Give each trip what its bill says, from `bills` or else from those of `files` that hold some.

    `files` are in the order in which a stage sees `ingested`. `names` are theirs, and the bills'.
    """
    given = [
        Ingested(name, path, result.read("summary.json", FileSummary), result["trips.parquet"])
        for name, path, result in zip(names[0], files, ingested, strict=True)
    ]
    named = list(map(Named, names[1], bills))
    reader = BillReader(out.database, source, out.folder)
    found = join_bills(reader, given, named, is_told, out.folder)
    out.write("join.json", found)
    out.write("summary.json", found.as_one_file)
