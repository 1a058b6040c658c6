from pathlib import Path

from fareplan.settings.source import Cleaning, Scope
from fareplan.sources.ingest import FileSummary
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import clean_trips


@stage(ingested=["trips.parquet", "summary.json"])
def clean(
    out: StageOutput,
    ingested: list[StageResult],
    lookup: Path | None,
    source: Scope,
    cleaning: Cleaning,
) -> None:
    """Keep the valid trips of the window and the area, and count what each rule drops."""
    files = [(f["trips.parquet"], f.read("summary.json", FileSummary)) for f in ingested]
    with out.database() as db:
        extent, funnel = clean_trips(db, files, source, cleaning, lookup, out / "trips.parquet")
    out.write("extent.json", extent)
    out.write("funnel.json", funnel)
