from fareplan.settings.demand import Areas, Periods
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.classification import classify_trips
from fareplan.trips.cleaning import Extent


@stage(cleaned=["trips.parquet", "extent.json"])
def classify(out: StageOutput, cleaned: StageResult, periods: Periods, areas: Areas) -> None:
    """Sort zones into high and low demand, and trips into the four types."""
    extent = cleaned.read("extent.json", Extent)
    with out.database() as db:
        result = classify_trips(
            db, cleaned["trips.parquet"], extent, periods, areas, out / "types.parquet"
        )
    out.write("classification.json", result)
