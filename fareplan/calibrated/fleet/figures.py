"""What the log alone says of the fleet: `fareplan stations`, and most of `market.fleet`."""

import numpy as np

from fareplan.calibrated.fleet.census import Cars, Kind
from fareplan.calibrated.fleet.turned_away import COMES_BACK_RANGE, requests_for
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.validation import Frozen

LOST_TRIPS_TOO_HIGH = (
    "Without customer ids a regular seems to stand in their own way, so the number of trips lost "
    "is likely too high."
)


class LoggedStation(Frozen):
    """One pool. Hours, trips and takings are those of a mean month."""

    name: str
    vehicle_class: str | None
    cars: int  # at the window's end
    in_use_share: float
    sold_out_hours: float
    trips: float
    trips_lost: float | None
    takings: float | None

    @property
    def label(self) -> str:
        return f"{self.name} ({self.vehicle_class})" if self.vehicle_class else self.name


class LoggedFleet(Frozen):
    """Trips are those of a mean month. Nobody is known to be turned away by a fixed fleet."""

    kind: Kind
    why_fixed: str
    cars: float  # at the window's end
    mean_cars: float
    trips: float
    comes_back: float | None = None
    trips_lost: float | None = None
    trips_lost_range: tuple[float, float] | None = None  # if half come back, and if none do
    stations: tuple[LoggedStation, ...]


def logged_fleet(
    fleet: Cars,
    trips: float,
    months: float,
    comes_back: float,
    missed: tuple[Indices, Numbers] | None,
) -> LoggedFleet:
    """`missed` has each booking's pool, from 1, and its chance of finding no car."""

    def lost(share: float) -> list[float]:
        assert missed
        by_pool = np.bincount(missed[0], requests_for(missed[1], share) - 1, len(fleet.pools) + 1)
        return list(by_pool[1:] / months)

    by_pool = lost(comes_back) if missed else [None] * len(fleet.pools)
    found = LoggedFleet(
        **fleet.model_dump(include={"kind", "why_fixed", "cars"}),
        mean_cars=sum(fleet.mean_cars.values()),
        trips=trips,
        stations=tuple(
            LoggedStation(**pool.model_dump(exclude={"time_with"}), trips_lost=own)
            for pool, own in zip(fleet.pools, by_pool, strict=True)
        ),
    )
    if not missed:
        return found
    totals = sorted(sum(lost(share)) for share in (comes_back, *COMES_BACK_RANGE))
    more = {"trips_lost": sum(lost(comes_back)), "trips_lost_range": (totals[0], totals[-1])}
    return found.model_copy(update=more | {"comes_back": comes_back})
