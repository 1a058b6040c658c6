from fareplan.paper.parameters import estimate_demand
from fareplan.stages.results import PreparedTrips, StageOutput
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(
    cleaned=["trips.parquet", "extent.json"],
    classified=["types.parquet"],
    assigned=["customers.parquet"],
    segmented=["segments.parquet"],
)
def parameters(out: StageOutput, trips: PreparedTrips) -> None:
    """Customers, trips, minutes and km of each segment and trip type, per month."""
    with out.database() as db:
        db.attach(**trips.files)
        db.join_as_written()
        demand = estimate_demand(db, trips.cleaned.read("extent.json", Extent))
    out.write("demand.json", demand)
