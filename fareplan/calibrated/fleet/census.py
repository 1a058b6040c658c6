"""Which kind of fleet a log shows, its cars, and how busy each pool was."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from fareplan.calibrated.fleet import doubts
from fareplan.calibrated.fleet.bookings import NONE, Bookings, ends_of, keyed, read_bookings
from fareplan.calibrated.fleet.listed import listed_stints, usual_classes
from fareplan.calibrated.fleet.service import (
    LONGEST_GAP_DAYS,
    Stints,
    home_stations,
    share_at_the_last_station,
    stints_in_the_log,
)
from fareplan.calibrated.fleet.turned_away import weeks_tried_and_full
from fareplan.calibrated.fleet.week import HOURS, Cover, minute_of_the_week
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.week import HOUR
from fareplan.settings.operations import Checks
from fareplan.store.database import Database
from fareplan.trips.checks import CheckResult, judged
from fareplan.trips.cleaning import Extent
from fareplan.validation import Frozen

if TYPE_CHECKING:
    from fareplan.sources.fleet_list import ListedCar

POOLED_TRIPS = "pooled_trips.parquet"
FEWEST_WEEKS = 8
_LEAST_SHARE_AT_HOME = 0.9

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
        given = Cars(
            kind="fixed", why_fixed="'fleet.cars' gives it", cars=cars, mean_cars={"": cars}
        )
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
        self._faults, self._remarks, self._warnings = list[str](), list[str](), list[str]()
        self._listed: list[ListedCar] = []
        if listed:
            from fareplan.sources.fleet_list import read_fleet_list  # it loads Polars

            self._listed, self._warnings = read_fleet_list(db, listed, order)

    def census(self, out: Path) -> Census:
        extent, names = self._extent, self._names
        why = doubts.why_ids_are_no_cars(self._bookings)
        if why and not self._path:
            advice = "Name its column in 'source.columns.vehicle', or give 'fleet.cars'."
            return Census(warnings=(f"The fleet cannot be counted, since {why}. {advice}",))
        if why:
            return self._fixed(self._listed_stints(None), why)
        bookings = doubts.without_those_that_held_no_car(self._bookings)
        self._bookings, self._faults = doubts.with_sound_moments(bookings, names)
        share = share_at_the_last_station(bookings)
        self._faults += doubts.double_bookings(bookings, names, share >= _LEAST_SHARE_AT_HOME)
        if share < _LEAST_SHARE_AT_HOME:
            why = f"only {share:.0%} of the trips start where their car's last one did"
            return self._fixed(self._stints(None), why)
        home = home_stations(bookings)
        self._faults += doubts.away_from_home(bookings, names, home)
        if not extent.has_places:
            self._warnings.append(
                "The log has no stations, so all its cars count as one station's."
            )
        stints = self._stints(home)
        codes, pool = np.unique(stints.pool, return_inverse=True)
        stints = Stints(stints.car, pool, stints.start, stints.end)
        own = self._pool_of_each_booking(home, codes)
        pools, weeks = self._pools(stints, own, codes)
        if len(extent.window.days) < 7 * FEWEST_WEEKS:
            why = f"the log has {len(extent.window.days)} days, and it takes {FEWEST_WEEKS} weeks"
        elif not extent.has_times_of_day:
            why = "the log has no times of day"
        else:
            self._save_trips(stints, own, out)
        found = self._fixed(Stints(stints.car, codes[pool], stints.start, stints.end), why)
        assert found.fleet
        fleet = {
            "kind": "fixed" if why else "stations",
            "pools": pools,
            "knows_customers": extent.has_customers,
            "knows_when_booked": not np.isnan(self._bookings.created).all(),
        }
        fleet_of_pools = found.fleet.model_copy(update=fleet)
        return found.model_copy(update={"fleet": fleet_of_pools, "weeks": weeks})

    def _fixed(self, stints: Stints, why: str) -> Census:
        classes = self._names.classes
        minutes = np.bincount(stints.pool % len(classes), stints.end - stints.start, len(classes))
        means = (minutes / (self._ends[1] - self._ends[0]).sum()).round(9).tolist()
        fleet = Cars(
            kind="fixed",
            why_fixed=why,
            cars=int((stints.end == self._ends[1][-1]).sum()),
            mean_cars={name: cars for name, cars in zip(classes, means, strict=True) if cars},
        )
        return Census(
            fleet=fleet,
            was_checked=self._extent.has_vehicles,
            faults=self._faults,
            remarks=self._remarks,
            warnings=self._warnings,
        )

    def _codes(self, station: Indices) -> Indices:
        return station * len(self._names.classes) + self._bookings.vehicle_class

    def _stints(self, station: Indices | None) -> Stints:
        """Their pools are `_codes`. `station` is that of each booking, if the fleet has any."""
        codes = self._bookings.vehicle_class if station is None else self._codes(station)
        guessed, gaps = stints_in_the_log(self._bookings, codes, self._ends)
        if not self._path:
            if gaps:
                self._remarks.append(
                    f"Times that a car had no booking for over {LONGEST_GAP_DAYS} days, and is not "
                    f"counted: {gaps:,}. If you kept such cars, list your fleet in 'source.fleet'."
                )
            return guessed
        listed = self._listed_stints(station)
        guessed = guessed.only(~np.isin(guessed.car, listed.car))
        if len(guessed.car):
            self._faults.append(
                f"Cars that have trips and are not in {self._path.name}, and count by their "
                f"bookings: {len(np.unique(guessed.car)):,}."
            )
        return Stints.together([listed, guessed])

    def _listed_stints(self, station: Indices | None) -> Stints:
        assert self._path
        bookings = self._bookings
        trips, known = bookings.is_a_trip, bookings.is_a_trip & (bookings.car != NONE)
        where = np.zeros(trips.sum(), np.intp) if station is None else station[trips]
        of_stations = usual_classes(where, bookings.vehicle_class[trips])
        of_cars = usual_classes(bookings.car[known], bookings.vehicle_class[known])
        stints = listed_stints(
            self._path,
            self._listed,
            self._names,
            self._ends,
            of_cars,
            of_stations,
            station is not None,
        )
        if known.sum() > trips.sum() / 2 and not np.isin(stints.car, [*of_cars]).any():
            raise InputError(
                f"{self._path}: none of its cars has a trip. 'source.fleet' must have the same ids "
                "as the trips."
            )
        return stints

    def _pool_of_each_booking(self, station: Indices, codes: Indices) -> Indices:
        """One that names no car, or no class, goes to some pool of its station, if there is any."""
        classes, own = len(self._names.classes), self._codes(station)
        exact, first = (
            np.minimum(np.searchsorted(codes, each), len(codes) - 1)
            for each in (own, station * classes)
        )
        return np.select(
            [codes[exact] == own, codes[first] // classes == station], [exact, first], NONE
        )

    def _pools(
        self, stints: Stints, own: Indices, codes: Indices
    ) -> tuple[tuple[Pool, ...], tuple[tuple[int, ...], ...]]:
        bookings, names, count = self._bookings, self._names, len(codes)
        months, window = self._extent.window.months, (self._ends[1] - self._ends[0]).sum()
        held = _held(bookings, own, self._ends)
        by_hour, of_all = (
            Cover(x.pool, count, minute_of_the_week(x.start), x.end - x.start).by_hour(
                np.ones(len(x.pool))
            )
            for x in (held, stints)
        )
        trips = bookings.is_a_trip & (own != NONE)
        has_amounts = not np.isnan(bookings.amount[trips]).all()
        takings = np.bincount(own[trips], np.nan_to_num(bookings.amount[trips]), count) / months
        sizes = stints.minutes_by_size(count)
        figures = {
            "cars": stints.cars_at(np.arange(count), np.full(count, self._ends[1][-1] - 1)),
            "in_use_share": np.minimum(held.minutes(count) / stints.minutes(count), 1),
            "sold_out_hours": _sold_out_minutes(held, stints, count) / HOUR / months,
            "trips": np.bincount(own[trips], minlength=count) / months,
        }
        pools = tuple(
            Pool(
                name=names.stations[code // len(names.classes)],
                vehicle_class=names.classes[code % len(names.classes)] or None,
                time_with={n: round(minutes / window, 9) for n, minutes in sizes[p].items()},
                takings=takings[p] if has_amounts else None,
                **{key: values[p].item() for key, values in figures.items()},
            )
            for p, code in enumerate(codes.tolist())
        )
        shares = np.divide(by_hour, of_all, out=np.zeros((count, HOURS)), where=of_all > 1e-6)
        return pools, tuple(map(tuple, np.rint(100 * shares.clip(0, 1)).astype(int).tolist()))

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


def _held(bookings: Bookings, own: Indices, ends: tuple[Numbers, Numbers]) -> Stints:
    """The times for which cars were held, within the window. No car counts twice."""
    rows = bookings.by_car
    apart = keyed(bookings.car[rows], np.zeros(len(rows)))
    latest = np.maximum.accumulate(apart + bookings.held_until[rows])
    start = np.maximum(bookings.held_from[rows], np.append(-np.inf, latest[:-1]) - apart)
    held = Stints(bookings.car[rows], own[rows], start, latest - apart).only(own[rows] != NONE)
    return Stints.together([held.within(*span) for span in zip(*ends, strict=True)])


def _sold_out_minutes(held: Stints, stints: Stints, pools: int) -> Numbers:
    """For each pool, the time in which it had cars and all were held."""
    pool = np.concatenate([held.pool, held.pool, stints.pool, stints.pool])
    moment = np.concatenate([held.start, held.end, stints.start, stints.end])
    kind = np.repeat(np.arange(4), [len(held.pool)] * 2 + [len(stints.pool)] * 2)
    order = np.argsort(keyed(pool, moment), kind="stable")
    cars, free = (np.cumsum(np.array(s)[kind[order]])[:-1] for s in ([0, 0, 1, -1], [-1, 1, 1, -1]))
    minutes = np.diff(moment[order]) * ((cars > 0) & (free <= 0))
    return np.bincount(pool[order][:-1], minutes, pools).astype(float)
