from fareplan.calibrated.bills import check_bills
from fareplan.pricing.plan import Plan
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(cleaned=["trips.parquet", "extent.json"], classified=["types.parquet"])
def bills(
    out: StageOutput, cleaned: StageResult, classified: StageResult, current_plans: tuple[Plan, ...]
) -> None:
    """Price every trip under today's table, and compare with what it was billed."""
    guesses_plan = bool(cleaned.read("extent.json", Extent).guessed_plan_column)
    with out.database() as db:
        db.attach(clean_trips=cleaned["trips.parquet"], trip_types=classified["types.parquet"])
        out.write("bills.json", check_bills(db, current_plans, guesses_plan, out / "fares.parquet"))
