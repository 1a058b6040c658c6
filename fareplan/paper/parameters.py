"""N, D, AVT and AVD of each segment, per month (section 4.4)."""

from collections import defaultdict
from typing import Any

from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.solving.instance import SegmentDemand
from fareplan.store.database import Database
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen


class Demand(Frozen):
    segments: tuple[SegmentDemand, ...]
    synthetic_trips: bool
    synthetic_customers: bool


def estimate_demand(db: Database, extent: Extent) -> Demand:
    """The trips, their types, their customers and the customers' segments are attached."""
    db.run("segment_trips.sql", "segment_members.sql")
    bands = defaultdict(list)
    for band in db.records("segment_trips"):
        bands[band["segment"], band["trip_type"]].append(band)
    months = extent.window.months
    return Demand(
        segments=tuple(
            _segment(member_months, [bands[g, t] for t in range(len(TRIP_TYPES))], months)
            for g, member_months in db.rows("FROM segment_members")
        ),
        synthetic_trips=extent.synthetic,
        synthetic_customers=not extent.has_customers,
    )


def _segment(
    member_months: float, by_type: list[list[dict[str, Any]]], months: float
) -> SegmentDemand:
    counts = [sum(band["trips"] for band in bands) for bands in by_type]

    def mean(column: str) -> tuple[float, ...]:
        totals = (sum(band[column] for band in bands) for bands in by_type)
        return tuple(round(total / (n or 1), 6) for total, n in zip(totals, counts, strict=True))

    return SegmentDemand(
        customers=round(member_months / months, 6),
        trips=tuple(round(count / months, 6) for count in counts),
        minutes_per_trip=mean("minutes"),
        km_per_trip=mean("km"),
        km_bands=tuple(
            tuple((round(b["km"] / b["trips"], 6), round(b["trips"] / n, 9)) for b in bands)
            for bands, n in zip(by_type, counts, strict=True)
        ),
    )
