from pathlib import Path

from fareplan.calibrated.fleet.census import POOLED_TRIPS, count_fleet
from fareplan.settings.fleet import GivenCars
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import OTHER_BOOKINGS, Extent


@stage(cleaned=["trips.parquet", OTHER_BOOKINGS, "extent.json"])
def fleet(
    out: StageOutput,
    cleaned: StageResult,
    fleet: GivenCars,
    fleet_list: Path | None,
    date_order: str | None,
) -> None:
    """Count the cars at each station, and find how often each booking would have met no car."""
    extent = cleaned.read("extent.json", Extent)
    with out.database() as db:
        db.attach(clean_trips=cleaned["trips.parquet"], other_bookings=cleaned[OTHER_BOOKINGS])
        found = count_fleet(db, extent, fleet.cars, fleet_list, date_order, out / POOLED_TRIPS)
    out.write("census.json", found)
