"""How a booking's chance of a car moves with its pool's cars, and with the load on them.

Arrays are by column of `ByTrip`, unless they say otherwise. A load is [pool, hour of the week].
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fareplan.calibrated.fleet.turned_away import requests_for
from fareplan.calibrated.fleet.week import Cover
from fareplan.calibrated.model.cells import ByTrip
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.week import DAY, HOUR, WEEK

_CARS_POWER = 0.8  # our assumption, fitted on invented markets with a booking calendar
_WEEKS_A_MONTH = 365.25 / 12 * DAY / WEEK
_NEXT_TO_NOTHING = 1e-12


def all_taken(cars: Numbers, pressure: Numbers) -> Numbers:
    """The chance that no car is free."""
    n = cars**_CARS_POWER
    return np.asarray((-np.expm1(-pressure / n)) ** n)


def pressure_for(cars: Numbers, chance: Numbers) -> Numbers:
    """The inverse of `all_taken`."""
    n = cars**_CARS_POWER
    return np.asarray(-n * np.log1p(-(chance ** (1 / n))))


class Moved(NamedTuple):
    """Cars that are added and removed."""

    by_pool: Indices
    cost: float  # a month


@dataclass(frozen=True, eq=False)
class Pooled:
    """The logged bookings in their pools. Pools count from 1, and 0 is never full."""

    pool: Indices
    cars: Numbers  # that the pool had at the time
    missed: Numbers
    pressure: Numbers
    start: Numbers  # the minute of the week
    minutes: Numbers
    # A sample has too few bookings in each pool to show its load, so all its pools share one.
    shares_its_load: bool = False

    @classmethod
    def of(
        cls,
        cells: ByTrip,
        months: float,
        pool: Indices,
        cars: Numbers,
        tried: Numbers,
        full: Numbers,
    ) -> "Pooled":
        """From arrays by trip, and the window's months."""
        held = cells.trips.as_booked[1]
        assert held.start is not None
        pool, cars = cells.filled(pool, 0), cells.filled(cars, 1)
        chances = cells.filled(np.maximum(full, 0.5) / (tried + 1), 0) * (pool > 0)
        found = cls(
            pool,
            cars,
            cells.filled(full / (tried + 1), 0),
            pressure_for(cars, chances),
            cells.filled(held.start.astype(float), 0),
            cells.filled(held.minutes, HOUR),
        )
        load = found.cover.by_hour(np.full(len(pool), 1 / (months * _WEEKS_A_MONTH)))
        load = found.cover.by_booking(load) * HOUR / found.minutes
        np.minimum(found.pressure, load, out=found.pressure, where=found.missed == 0)
        return found

    def only(self, columns: Indices) -> "Pooled":
        arrays = ("pool", "cars", "missed", "pressure", "start", "minutes")
        return replace(self, shares_its_load=True, **{k: getattr(self, k)[columns] for k in arrays})

    @cached_property
    def group(self) -> Indices:
        """The pool whose load each booking meets."""
        return np.minimum(self.pool, 1) if self.shares_its_load else self.pool

    @cached_property
    def cover(self) -> Cover:
        return Cover(self.group, int(self.group.max()) + 1, self.start, self.minutes)

    @cached_property
    def all_taken_today(self) -> Numbers:
        return all_taken(self.cars, self.pressure)

    def by_pool(self, values: Numbers, pools: int) -> Numbers:
        """Their sums, for the pools from 1."""
        return np.bincount(self.pool, values, pools + 1)[1:].astype(float)

    def cars_after(self, change: Indices | None) -> Numbers:
        if change is None:
            return self.cars
        return np.asarray(np.maximum(self.cars + np.append(0, change)[self.pool], 1))

    def powers_after(self, change: Indices | None) -> Numbers:
        """n."""
        return self._powers if change is None else self.cars_after(change) ** _CARS_POWER

    @cached_property
    def _powers(self) -> Numbers:
        return self.cars**_CARS_POWER


class Scarcity:
    """Under one belief. `demand` is how many times each logged trip would be made today."""

    def __init__(self, pooled: Pooled, comes_back: float, trips: Numbers, demand: Numbers) -> None:
        """`trips` are the cells' own, a month."""
        self.pooled, self._comes_back = pooled, comes_back
        self._gives_up, self._requests = 1 - comes_back, self.wanted * trips
        self.today = self.load(demand)
        met = pooled.cover.by_booking(self.today)
        self._pressure_per_load = pooled.pressure / np.maximum(met, _NEXT_TO_NOTHING)

    @property
    def wanted(self) -> Numbers:
        return requests_for(self.pooled.missed, self._comes_back)

    def load(self, demand: Numbers) -> Numbers:
        return self.pooled.cover.by_hour(self._requests * demand)

    def by_demand(self, by_load: Numbers) -> Numbers:
        """The transpose of `load`."""
        return self._requests * self.pooled.cover.by_booking(by_load)

    def served(self, load: Numbers, powers: Numbers) -> Numbers:
        """The share of its requests that find a car, over that share today."""
        taken = self._one_is_taken(load, powers)
        taken **= powers
        return np.asarray((1 - self._gives_up * taken) / self._served_today)

    def slope(self, load: Numbers, powers: Numbers) -> Numbers:
        """Of `served`, in the sum of the load over a booking's hours."""
        taken = self._one_is_taken(load, powers)
        by_pressure = taken ** (powers - 1) * (taken - 1) * self._gives_up / self._served_today
        return np.asarray(by_pressure * self._pressure_per_load)

    @property
    def _served_today(self) -> Numbers:
        return 1 - self._gives_up * self.pooled.all_taken_today

    def _one_is_taken(self, load: Numbers, powers: Numbers) -> Numbers:
        pressure = np.maximum(self.pooled.cover.by_booking(load), 0)
        pressure *= self._pressure_per_load
        pressure /= powers
        return np.asarray(-np.expm1(-pressure))
