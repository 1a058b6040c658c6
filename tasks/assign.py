from fareplan.demand.cleaning import Extent
from fareplan.settings.demand import Assignment
from fareplan.tasks.stage import Files, Work, stage


@stage(cleaned=["trips.parquet", "extent.json"])
def assign(work: Work, cleaned: Files, assignment: Assignment) -> None:
    """Give each trip a customer: the log's own, or a synthetic one."""
    from fareplan.demand.assignment import assign_customers  # a cached run need not load Polars

    extent = cleaned.read("extent.json", Extent)
    assign_customers(cleaned["trips.parquet"], extent, assignment, work.out / "customers.parquet")
