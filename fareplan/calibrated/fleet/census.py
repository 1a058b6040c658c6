"""Which kind of fleet a log shows, and the record of it that the later stages read."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from fareplan.calibrated.fleet import doubts
from fareplan.calibrated.fleet.bookings import NONE, ends_of, read_bookings
from fareplan.calibrated.fleet.roster import Roster
from fareplan.calibrated.fleet.service import Stints, home_stations, share_at_the_last_station
from fareplan.calibrated.fleet.turned_away import weeks_tried_and_full
from fareplan.calibrated.fleet.use import Use, use_of
from fareplan.pricing.billing.trips import Indices
from fareplan.pricing.plans.week import HOUR
from fareplan.settings.operations import Checks
from fareplan.store.database import Database
from fareplan.trips.checks import CheckResult, judged
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen

POOLED_TRIPS = "pooled_trips.parquet"
FEWEST_WEEKS = 8
_LEAST_SHARE_AT_HOME = 0.9
_ONE_STATION = (
    "The log has no stations, so all its cars count as one station's. If they stand in several "
    "places, more trips are lost than that shows: name the stations' column in "
    "'source.columns.origin', or give 'fleet.cars'."
)

Kind = Literal["stations", "fixed"]


class Pool(Frozen):
    """A station's cars of one class. Hours, trips and takings are those of a mean month."""

    name: str
    vehicle_class: str | None
    cars: int  # at the window's end
    time_with: dict[int, float]  # each number of cars: the share of the window that it had them
    in_use_share: float
    sold_out_hours: float
    trips: float
    takings: float | None  # as billed; None if no trip has an amount

    def mean_cars(self, change: int = 0) -> float:
        """Over the window, if it had always had so many more. It never closes or opens."""
        return sum(share * max(cars + change, 1) for cars, share in self.time_with.items())


class Cars(Frozen):
    """A fleet that does not follow the members. Only one with stations turns anybody away."""

    kind: Kind
    why_fixed: str = ""
    cars: float  # at the window's end
    mean_cars: dict[str, float]  # by class, where "" is none
    pools: tuple[Pool, ...] = ()
    knows_customers: bool = True
    knows_when_booked: bool = True


class Census(Frozen):
    fleet: Cars | None = None  # None if it cannot be counted
    weeks: tuple[tuple[int, ...], ...] = ()  # for each pool and hour, the percent of cars in use
    was_checked: bool = False
    faults: tuple[str, ...] = ()  # for the data check
    remarks: tuple[str, ...] = ()  # that are no faults
    warnings: tuple[str, ...] = ()


def fleet_check(census: Census, checks: Checks) -> list[CheckResult]:
    """None unless the log's bookings were laid out car by car."""
    if not census.was_checked:
        return []
    sound = "No car has two trips at once, or is at two stations."
    finding = " ".join([*(census.faults or [sound]), *census.remarks])
    return [judged("fleet", not census.faults, finding, checks)]


def count_fleet(
    db: Database,
    extent: Extent,
    cars: float | None,
    listed: Path | None,
    order: str | None,
    out: Path,
) -> Census:
    """`clean_trips` and `other_bookings` are attached. `cars` and `listed` are the settings'.

    With stations, it writes each trip's pool and its chances of a car to `out`.
    """
    out.touch()
    if cars is not None:
        given = Cars(kind="fixed", why_fixed="the settings say so", cars=cars, mean_cars={"": cars})
        return Census(fleet=given)
    if not (extent.has_vehicles or listed):
        return Census()
    if not extent.has_vehicles:
        db.view("other_bookings", "SELECT *, false AS is_left_out FROM clean_trips LIMIT 0")
    return _Count(db, extent, listed, order).census(out)


class _Count:
    def __init__(
        self, db: Database, extent: Extent, listed: Path | None, order: str | None
    ) -> None:
        self._db, self._extent, self._path, self._ends = db, extent, listed, ends_of(extent.window)
        self._bookings, self._names = read_bookings(db)
        self._roster = Roster(db, self._names, self._ends, listed, order)
        self._faults = list[str]()

    def census(self, out: Path) -> Census:
        names, roster = self._names, self._roster
        why = doubts.why_ids_are_no_cars(self._bookings)
        if why and not self._path:
            advice = "Name the column of car ids in 'source.columns.vehicle', or give 'fleet.cars'."
            return Census(warnings=(f"The fleet cannot be counted, since {why}. {advice}",))
        if why:
            return self._record(self._fixed(roster.as_listed(self._bookings, None), why))
        bookings = doubts.without_those_that_held_no_car(self._bookings)
        self._bookings, self._faults = doubts.with_sound_moments(bookings, names)
        share = share_at_the_last_station(bookings)
        self._faults += doubts.double_bookings(bookings, names, share >= _LEAST_SHARE_AT_HOME)
        if share >= _LEAST_SHARE_AT_HOME:
            return self._by_station(out)
        why = f"only {math.floor(100 * share)}% of the trips start where their car's last one did"
        return self._record(self._fixed(roster.stints(bookings, None), why))

    def _by_station(self, out: Path) -> Census:
        bookings, extent, roster = self._bookings, self._extent, self._roster
        home, why = home_stations(bookings), self._why_nobody_is_known_to_be_turned_away()
        self._faults += doubts.away_from_home(bookings, self._names, home)
        roster.remarks += doubts.without_a_car(bookings)
        roster.warnings += [_ONE_STATION] * (not extent.has_places)
        by_code = roster.stints(bookings, home)
        codes, pool = np.unique(by_code.pool, return_inverse=True)
        stints, own = (
            replace(by_code, pool=pool),
            roster.pool_of_each_booking(bookings, home, codes),
        )
        use = use_of(bookings, own, stints, self._ends)
        if not why:
            self._save_trips(stints, own, out)
        more = {
            "kind": "fixed" if why else "stations",
            "pools": self._pools(stints, own, codes, use),
            "knows_customers": extent.has_customers,
            "knows_when_booked": not np.isnan(bookings.created).all(),
        }
        weeks = np.rint(100 * use.week).astype(int).tolist()
        return self._record(self._fixed(by_code, why).model_copy(update=more), weeks)

    def _why_nobody_is_known_to_be_turned_away(self) -> str:
        if (days := len(self._extent.window.days)) < 7 * FEWEST_WEEKS:
            return f"the log has only {days} of the {7 * FEWEST_WEEKS} days that are needed"
        return "" if self._extent.has_times_of_day else "the log has no times of day"

    def _record(self, fleet: Cars, weeks: Sequence[Sequence[int]] = ()) -> Census:
        return Census(
            fleet=fleet,
            weeks=weeks,
            was_checked=self._extent.has_vehicles,
            faults=[*self._faults, *self._roster.faults],
            remarks=self._roster.remarks,
            warnings=self._roster.warnings,
        )

    def _fixed(self, stints: Stints, why: str) -> Cars:
        """The pools of the stints are the roster's codes."""
        classes = self._names.classes
        minutes = np.bincount(stints.pool % len(classes), stints.end - stints.start, len(classes))
        means = (minutes / (self._ends[1] - self._ends[0]).sum()).round(9).tolist()
        return Cars(
            kind="fixed",
            why_fixed=why,
            cars=int((stints.end == self._ends[1][-1]).sum()),
            mean_cars={name: cars for name, cars in zip(classes, means, strict=True) if cars},
        )

    def _pools(self, stints: Stints, own: Indices, codes: Indices, use: Use) -> tuple[Pool, ...]:
        bookings, names, count = self._bookings, self._names, len(codes)
        months, window = self._extent.window.months, (self._ends[1] - self._ends[0]).sum()
        trips = bookings.is_a_trip & (own != NONE)
        has_amounts = not np.isnan(bookings.amount[trips]).all()
        takings = np.bincount(own[trips], np.nan_to_num(bookings.amount[trips]), count) / months
        sizes = stints.minutes_by_size(count)
        figures = {
            "cars": stints.cars_at(np.arange(count), np.full(count, self._ends[1][-1] - 1)),
            "in_use_share": use.share,
            "sold_out_hours": use.sold_out_minutes / HOUR / months,
            "trips": np.bincount(own[trips], minlength=count) / months,
        }
        return tuple(
            Pool(
                name=names.stations[code // len(names.classes)],
                vehicle_class=names.classes[code % len(names.classes)] or None,
                time_with={n: round(minutes / window, 9) for n, minutes in sizes[p].items()},
                takings=takings[p] if has_amounts else None,
                **{key: values[p].item() for key, values in figures.items()},
            )
            for p, code in enumerate(codes.tolist())
        )

    def _save_trips(self, stints: Stints, own: Indices, out: Path) -> None:
        bookings, trips = self._bookings, self._bookings.is_a_trip
        tried, full = weeks_tried_and_full(bookings, own, stints, self._ends)
        cars = stints.cars_at(own[trips], bookings.driven_from[trips])
        if self._path and (without := int((cars == 0).sum())):
            self._faults.append(
                f"Trips at a time when {self._path.name} has no car for them: {without:,}."
            )
        columns = {
            "pool": (own[trips] + 1).astype(np.int32),
            "pool_cars": np.maximum(cars, 1).astype(np.int32),
            "weeks_tried": tried.astype(np.int8),
            "weeks_full": full.astype(np.int8),
        }
        self._db.connection.register("pooled_trips", columns)
        self._db.save("pooled_trips", out)
