"""What a trip costs under a plan. Everything that prices a single trip does it here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.plan import PRICES, Plan

Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]

_HOUR, _DAY = 60, 1440  # minutes


@dataclass(frozen=True)
class Trips:
    """Each array has one entry for each trip."""

    minutes: Numbers
    km: Numbers
    trip_type: Indices

    @classmethod
    def of(cls, minutes: Sequence[float], km: Sequence[float], trip_type: Sequence[int]) -> Self:
        return cls(
            np.asarray(minutes, float), np.asarray(km, float), np.asarray(trip_type, np.intp)
        )

    def __len__(self) -> int:
        return len(self.minutes)

    def only(self, rows: Indices | NDArray[np.bool_]) -> "Trips":
        return Trips(self.minutes[rows], self.km[rows], self.trip_type[rows])

    @cached_property
    def on_the_clock(self) -> tuple[Numbers, Numbers, Numbers]:
        """Whole days, the whole hours after them, and the minutes left."""
        days, rest = np.divmod(self.minutes, _DAY)
        return days, *np.divmod(rest, _HOUR)


class Fares:
    """The fares of many trips under one plan, and how they change with each of its prices."""

    def __init__(self, plan: Plan, trips: Trips) -> None:
        self._plan, self._trips = plan, trips
        days, hours, minutes = trips.on_the_clock
        self._hour_cap, self._day_cap = plan.hour_cap or math.inf, plan.day_cap or math.inf

        rate = np.array(plan.per_minute)
        self._an_hour = np.minimum(_HOUR * rate, self._hour_cap)  # by trip type
        self._a_day = np.minimum(24 * self._an_hour, self._day_cap)
        self._last_hour = np.minimum(minutes * rate[trips.trip_type], self._hour_cap)
        last_day = hours * self._an_hour[trips.trip_type] + self._last_hour
        self._last_day = np.minimum(last_day, self._day_cap)
        self.time = days * self._a_day[trips.trip_type] + self._last_day

        tier = math.inf if plan.tier_km is None else max(plan.tier_km, plan.free_km)
        self._km_billed = np.clip(trips.km, plan.free_km, tier) - plan.free_km
        self.distance = plan.km_fee * self._km_billed
        if plan.tier_km_fee is not None:
            self._km_beyond = np.maximum(trips.km - tier, 0)
            self.distance += plan.tier_km_fee * self._km_beyond

        self.total: Numbers = self.time + self.distance + (plan.trip_fee or 0)
        if plan.minimum_fare is not None:
            self._is_below_minimum = self.total < plan.minimum_fare
            self.total = np.maximum(self.total, plan.minimum_fare)

    def slopes(self, weights: Numbers) -> dict[str, float]:
        """Of the weighted sum of the fares, by the name of each fee that a fare has in it."""
        plan, found = self._plan, {}
        if plan.minimum_fare is not None:
            found["minimum_fare"] = dot(weights, self._is_below_minimum)
            weights = weights * ~self._is_below_minimum
        found["trip_fee"] = float(weights.sum())
        found["km_fee"] = dot(weights, self._km_billed)
        if plan.tier_km_fee is not None:
            found["tier_km_fee"] = dot(weights, self._km_beyond)
        return found | self._time_slopes(weights)

    def _time_slopes(self, weights: Numbers) -> dict[str, float]:
        """A stretch of time is billed by the longest cap that it reaches, or else by the rate."""
        days, hours, minutes = self._trips.on_the_clock

        def by_trip_type(values: Numbers) -> Numbers:
            return np.bincount(self._trips.trip_type, values, len(TRIP_TYPES)).astype(float)

        under_day_cap = weights * (self._last_day < self._day_cap)
        under_both_caps = under_day_cap * (self._last_hour < self._hour_cap)
        whole_days = by_trip_type(weights * days)
        day_is_capped, hour_is_capped = (
            self._a_day >= self._day_cap,
            self._an_hour >= self._hour_cap,
        )
        whole_hours = by_trip_type(under_day_cap * hours) + 24 * whole_days * ~day_is_capped
        by_rate = by_trip_type(under_both_caps * minutes) + _HOUR * whole_hours * ~hour_is_capped

        part, per_unit = ("minute_fee", 1) if self._plan.minute_fee else ("hour_fee", 1 / _HOUR)
        rates = (name for name, price in PRICES.items() if price.part_name == part)
        uncapped = under_day_cap.sum()
        return {
            **dict(zip(rates, (by_rate * per_unit).tolist(), strict=True)),
            "hour_cap": float(uncapped - under_both_caps.sum() + whole_hours[hour_is_capped].sum()),
            "day_cap": float(weights.sum() - uncapped + whole_days[day_is_capped].sum()),
        }


def fare(plan: Plan, minutes: float, km: float, trip_type: int = 0) -> float:
    """What one trip costs. The trip types are numbered in the order of a plan's four time rates."""
    return float(Fares(plan, Trips.of([minutes], [km], [trip_type])).total[0])


def dot(one: Numbers, other: Numbers | NDArray[np.bool_]) -> float:
    """Not through BLAS, whose last digits depend on the number of threads."""
    return float(np.einsum("i,i->", one, other.astype(float, copy=False)))
