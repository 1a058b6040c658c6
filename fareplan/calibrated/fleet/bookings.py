"""The log's bookings as arrays, and each car's diary. Times are in minutes since 1970."""

from dataclasses import dataclass, fields, replace
from datetime import date, timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.log.logged_trips import read_columns
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.week import DAY
from fareplan.store.database import Database
from fareplan.trips.window import Window

if TYPE_CHECKING:
    import polars as pl

NONE = -1  # in place of a car, a station or a customer
_APART = 2.0**28  # minutes, which is five centuries
_EPOCH = date(1970, 1, 1)


def minute_of(day: date) -> float:
    return float((day - _EPOCH).days * DAY)


def day_of(minute: float) -> date:
    return _EPOCH + timedelta(minute // DAY)


def ends_of(window: Window) -> tuple[Numbers, Numbers]:
    """When each of its spans begins, and when it is over."""
    ends = np.array([(minute_of(s.first), minute_of(s.last) + DAY) for s in window.spans])
    return ends[:, 0], ends[:, 1]


def keyed(group: Indices, minutes: Numbers) -> Numbers:
    """In the order of the groups, and within each in that of the times."""
    return group * _APART + minutes


def group_of(keys: Numbers) -> Indices:
    return (keys // _APART).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Bookings:
    """The trips in their order, and then the other bookings that held a car."""

    is_a_trip: Mask
    is_left_out: Mask  # by the settings
    car: Indices  # these four are places in the lists of `Names`
    station: Indices
    vehicle_class: Indices
    customer: Indices
    driven_from: Numbers
    driven_until: Numbers
    held_from: Numbers
    held_until: Numbers
    created: Numbers  # like the next, NaN where the log does not say
    amount: Numbers

    def only(self, rows: Mask) -> "Bookings":
        return replace(self, **{f.name: getattr(self, f.name)[rows] for f in fields(self)})

    @cached_property
    def by_car(self) -> Indices:
        """The bookings that name a car, car after car in the order of time."""
        rows = np.flatnonzero(self.car != NONE)
        return rows[np.argsort(keyed(self.car, self.held_from)[rows], kind="stable")]

    def overlaps(self, rows: Indices) -> tuple[Numbers, Indices]:
        """For some of `by_car`: for how long each is driven before the car is back, and from
        which of the others. The minutes are 0 or fewer if the car was free."""
        ends = keyed(self.car, self.driven_until)[rows]
        latest = np.maximum.accumulate(ends)
        last_back = np.maximum.accumulate(np.where(ends == latest, np.arange(len(rows)), 0))
        minutes = np.minimum(np.append(-np.inf, latest[:-1]), ends)
        minutes -= keyed(self.car, self.driven_from)[rows]
        return minutes, rows[np.append(0, last_back[:-1])]


@dataclass(frozen=True)
class Names:
    cars: list[str]
    stations: list[str]
    classes: list[str]  # "" stands for none


def read_bookings(db: Database) -> tuple[Bookings, Names]:
    """`clean_trips` and `other_bookings` are attached."""
    db.run("number_id.sql", "car_bookings.sql")
    db.save_quickly("car_bookings", file := db.scratch / "car_bookings.parquet")
    db.rows("DROP TABLE car_bookings")
    log = read_columns(file)
    car, cars = _numbered(log["car"])
    station, stations = _numbered(log["station"])
    vehicle_class, classes = _numbered(log["vehicle_class"].fill_null(""))
    numbers = ("driven_from", "driven_until", "held_from", "held_until", "created", "amount")
    bookings = Bookings(
        log["trip_id"].is_not_null().to_numpy(),
        log["is_left_out"].to_numpy(),
        car,
        station,
        vehicle_class,
        _numbered(log["customer"])[0],
        *(log[name].to_numpy().astype(float) for name in numbers),
    )
    return bookings, Names(cars, stations, classes)


def _numbered(texts: "pl.Series") -> tuple[Indices, list[str]]:
    import polars as pl

    names = texts.drop_nulls().unique().sort()
    places = texts.cast(pl.Enum(names)).to_physical().cast(pl.Int64).fill_null(NONE)
    return places.to_numpy().astype(np.intp), names.to_list()
