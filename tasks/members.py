from pathlib import Path

from fareplan.calibrated.fleet.census import POOLED_TRIPS
from fareplan.calibrated.log.enrolment import find_members
from fareplan.calibrated.log.logged_trips import save_member_trips
from fareplan.pricing.plans.history import Timeline
from fareplan.settings.market import ClosedPlans
from fareplan.stages.results import PreparedTrips, StageOutput, StageResult
from fareplan.tasks.stage import stage
from fareplan.trips.cleaning import Extent


@stage(
    cleaned=["trips.parquet", "extent.json"],
    classified=["types.parquet"],
    assigned=["customers.parquet"],
    segmented=["segments.parquet"],
    counted=[POOLED_TRIPS],
)
def members(
    out: StageOutput,
    trips: PreparedTrips,
    counted: list[StageResult],
    member_list: Path | None,
    date_order: str | None,
    timeline: Timeline,
    groups: tuple[Path, ...],
    market: ClosedPlans,
    fee_zones: tuple[str, ...],
) -> None:
    """Each member's months, plan and trips. Their ids go in a file of their own."""
    extent = trips.cleaned.read("extent.json", Extent)
    pools = next((file for each in counted if (file := each[POOLED_TRIPS]).stat().st_size), None)
    with out.database() as db:
        db.attach(**trips.files)
        db.join_as_written()
        closed = market.closed_plans
        found = find_members(
            db, extent, timeline, groups, closed, member_list, date_order, fee_zones, pools
        )
        db.save("anonymous_members", out / "members.parquet")
        db.save("member_months", out / "member_months.parquet")
        db.save("(SELECT member, customer_id, customer FROM members)", out / "ids.parquet")
        save_member_trips(db, out / "member_trips.parquet")
    out.write("membership.json", found)
