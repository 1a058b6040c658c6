from fareplan.demand.cleaning import clean_trips
from fareplan.settings.source import Cleaning, Scope
from fareplan.sources.ingest import FileSummary
from fareplan.store.artifacts import InputFile
from fareplan.tasks.stage import Files, Work, stage


@stage(ingested=["trips.parquet", "summary.json"])
def clean(
    work: Work, ingested: list[Files], lookup: InputFile | None, source: Scope, cleaning: Cleaning
) -> None:
    """Keep the valid trips of the window and the area, and count what each rule drops."""
    files = [(f["trips.parquet"], f.read("summary.json", FileSummary)) for f in ingested]
    with work.database() as db:
        extent, funnel = clean_trips(
            db, files, source, cleaning, lookup.path if lookup else None, work.out / "trips.parquet"
        )
    work.write("extent.json", extent)
    work.write("funnel.json", funnel)
