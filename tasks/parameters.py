from fareplan.paper.parameters import estimate_demand
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(
    cleaned=["trips.parquet", "extent.json"],
    classified=["types.parquet"],
    assigned=["customers.parquet"],
    segmented=["segments.parquet"],
)
def parameters(
    out: StageOutput,
    cleaned: StageResult,
    classified: StageResult,
    assigned: StageResult,
    segmented: StageResult,
) -> None:
    """Customers, trips, minutes and km of each segment and trip type, per month."""
    with out.database() as db:
        db.join_as_written()
        demand = estimate_demand(
            db,
            cleaned["trips.parquet"],
            classified["types.parquet"],
            assigned["customers.parquet"],
            segmented["segments.parquet"],
            cleaned.read("extent.json", Extent),
        )
    out.write("demand.json", demand)
