from pathlib import Path

from fareplan.calibrated.audit.comparison import check_bills
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.money import Tax
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["trips.parquet", "extent.json"], classified=["types.parquet"])
def bills(
    out: StageOutput,
    cleaned: StageResult,
    classified: StageResult,
    history: History,
    tax: Tax,
    groups: tuple[Path, ...],
) -> None:
    """Price every trip under the table that it faced, and compare with what it was billed."""
    extent = cleaned.read("extent.json", Extent)
    with out.database() as db:
        db.attach(clean_trips=cleaned["trips.parquet"], trip_types=classified["types.parquet"])
        db.join_as_written()
        out.write(
            "bills.json", check_bills(db, extent, history, tax, groups, out / "fares.parquet")
        )
