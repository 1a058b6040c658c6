from fareplan.demand.cleaning import Extent
from fareplan.demand.segmentation import segment_customers
from fareplan.settings.demand import Segments
from fareplan.tasks.stage import Files, Work, stage


@stage(cleaned=["trips.parquet", "extent.json"], assigned=["customers.parquet"])
def segment(work: Work, cleaned: Files, assigned: Files, segments: Segments) -> None:
    """Score k-means for each k, choose one, and give each customer a segment."""
    trips, extent = cleaned["trips.parquet"], cleaned.read("extent.json", Extent)
    with work.database() as db:
        result = segment_customers(
            db,
            trips,
            assigned["customers.parquet"],
            extent,
            segments,
            work.out / "segments.parquet",
        )
    work.write("segmentation.json", result)
