from pathlib import Path

from fareplan.calibrated.audit.comparison import check_bills
from fareplan.pricing.plans.history import Entry, History
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.plan import Plan
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["trips.parquet", "extent.json"], classified=["types.parquet"])
def bills(
    out: StageOutput,
    cleaned: StageResult,
    classified: StageResult,
    current_plans: tuple[Plan, ...],
    price_history: tuple[Entry, ...],
    tax: Tax,
    groups: tuple[Path, ...],
) -> None:
    """Price every trip under the table that it faced, and compare with what it was billed."""
    extent, history = cleaned.read("extent.json", Extent), History(current_plans, price_history)
    with out.database() as db:
        db.attach(clean_trips=cleaned["trips.parquet"], trip_types=classified["types.parquet"])
        db.join_as_written()
        out.write(
            "bills.json", check_bills(db, extent, history, tax, groups, out / "fares.parquet")
        )
