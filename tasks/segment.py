from fareplan.settings.demand import Segments
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent
from fareplan.trips.segmentation import segment_customers


@stage(cleaned=["trips.parquet", "extent.json"], assigned=["customers.parquet"])
def segment(
    out: StageOutput, cleaned: StageResult, assigned: StageResult, segments: Segments
) -> None:
    """Score k-means for each k, choose one, and give each customer a segment."""
    trips, extent = cleaned["trips.parquet"], cleaned.read("extent.json", Extent)
    with out.database() as db:
        result = segment_customers(
            db,
            trips,
            assigned["customers.parquet"],
            extent,
            segments,
            out / "segments.parquet",
        )
    out.write("segmentation.json", result)
