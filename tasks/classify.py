from fareplan.demand.classification import classify_trips
from fareplan.demand.cleaning import Extent
from fareplan.settings.demand import Areas, Periods
from fareplan.tasks.stage import Files, Work, stage


@stage(cleaned=["trips.parquet", "extent.json"])
def classify(work: Work, cleaned: Files, periods: Periods, areas: Areas) -> None:
    """Sort zones into high and low demand, and trips into the four types."""
    extent = cleaned.read("extent.json", Extent)
    with work.database() as db:
        result = classify_trips(
            db, cleaned["trips.parquet"], extent, periods, areas, work.out / "types.parquet"
        )
    work.write("classification.json", result)
