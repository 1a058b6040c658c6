from fareplan.settings.demand import Assignment
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["trips.parquet", "extent.json"])
def assign(out: StageOutput, cleaned: StageResult, assignment: Assignment) -> None:
    """Give each trip a customer: the log's own, or a synthetic one."""
    from fareplan.trips.assignment import assign_customers  # a cached run need not load Polars

    extent = cleaned.read("extent.json", Extent)
    assign_customers(cleaned["trips.parquet"], extent, assignment, out / "customers.parquet")
