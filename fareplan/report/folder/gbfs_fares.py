"""A plan's fares in the terms of GBFS: a price, and segments of time and of distance."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fareplan.pricing.fares import Fares, Numbers, Trips
from fareplan.pricing.plan import Plan
from fareplan.report.folder.gbfs_segments import (
    Segment,
    charged,
    repeating_segments,
    straight_segments,
)

_HOUR, _DAY = 60, 1440  # minutes
_HORIZON = 7 * _DAY  # up to which caps are exact
_MINUTES = np.arange(_HORIZON + _DAY + 1, dtype=float)
_CITY_KM_A_MINUTE = 0.5  # an assumption, which only decides where a minimum fare is put
_FAR = 1e7  # km
_NOISE = 1e-9


@dataclass(frozen=True)
class FeedFare:
    """Of one plan and trip type."""

    price: float
    per_minute: list[Segment]
    per_km: list[Segment]
    # A minimum fare can make the feed too dear for trips under so many of this unit.
    too_dear_under: tuple[int, str] | None

    def of(self, trips: Trips) -> Numbers:
        """What an app would compute."""
        return self.price + charged(self.per_minute, trips.minutes) + charged(self.per_km, trips.km)


@lru_cache(256)
def feed_fare(plan: Plan, trip_type: int) -> FeedFare:
    """GBFS adds time and distance, so a minimum on their sum has to be put on one of them.

    The minimum is the price, and includes the first minutes or the first km: whichever would
    reach it sooner on a drive through a city. That is never less than the real fare.
    """

    def fares(minutes: Numbers, km: Numbers) -> Fares:
        return Fares(plan, Trips(minutes, km, np.full(len(km), trip_type, np.intp)))

    def distance_at(km: Numbers) -> Numbers:
        return fares(np.zeros_like(km), km).distance

    price = max(plan.trip_fee or 0, plan.minimum_fare or 0)
    included = price - (plan.trip_fee or 0)
    drive = fares(_MINUTES, _MINUTES * _CITY_KM_A_MINUTE)
    time, bends = drive.time, sorted({0, plan.free_km, plan.tier_km or 0})
    far = np.array([*bends, bends[-1] + _FAR])
    distance = distance_at(far)

    reached = min(_first_at(np.maximum(time, drive.distance), included), len(time) - 1)
    is_on_time = time[-1] > 0 and time[reached] >= min(included - _NOISE, drive.distance[reached])
    too_dear_under = None
    if is_on_time:
        minutes = _first_at(time, included)
        too_dear_under = (minutes, "minutes") if minutes > 1 and distance[-1] else None
        time = np.maximum(time - min(included, time[_HORIZON]), 0)
    elif included:
        last = _first_at(distance, included)
        bends.append(float(np.interp(included, distance[: last + 1], far[: last + 1])))
        too_dear_under = (math.ceil(bends[-1] - _NOISE), "km") if time[-1] else None

    corners = np.unique([math.floor(km) + more for km in bends for more in (0.0, 1.0, 2.0)])
    by_km = np.maximum(distance_at(corners) - (0 if is_on_time else included), 0)
    return FeedFare(
        price,
        repeating_segments(time, _HORIZON, (_HOUR, _DAY)),
        straight_segments(corners, by_km),
        too_dear_under,
    )


def _first_at(rising: Numbers, amount: float) -> int:
    """Where the curve first reaches the amount, or its length if it never does."""
    return int(np.append(rising >= amount - _NOISE, True).argmax())
