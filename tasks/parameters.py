from fareplan.demand.cleaning import Extent
from fareplan.demand.parameters import estimate_demand
from fareplan.tasks.stage import Files, Work, stage


@stage(
    cleaned=["trips.parquet", "extent.json"],
    classified=["types.parquet"],
    assigned=["customers.parquet"],
    segmented=["segments.parquet"],
)
def parameters(
    work: Work, cleaned: Files, classified: Files, assigned: Files, segmented: Files
) -> None:
    """Customers, trips, minutes and km of each segment and trip type, per month."""
    with work.database() as db:
        demand = estimate_demand(
            db,
            cleaned["trips.parquet"],
            classified["types.parquet"],
            assigned["customers.parquet"],
            segmented["segments.parquet"],
            cleaned.read("extent.json", Extent),
        )
    work.write("demand.json", demand)
