"""A plan's fares in the terms of GBFS: a price, and segments of time and of distance."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fareplan.pricing.fares import Fares
from fareplan.pricing.parts import KM_IN_A_MILE
from fareplan.pricing.tariff import Tariff, by_trip_type
from fareplan.pricing.trips import Numbers, Trips
from fareplan.pricing.week import DAY, HOUR, WEEK
from fareplan.report.folder.gbfs_segments import (
    Segment,
    charged,
    repeating_segments,
    straight_segments,
)

# The parts that no segment can state. The feed's fares are those without them.
NOT_STATED = {
    "clock_rates": "rates by the clock",
    "offers": "packages and day rates",
    "zone_fees": "fees by zone",
    "free_km_per_day": "free km after the first day",
    "unused_booking_share": "booked time that is not used",
    "monthly_credit": "the monthly credit",
    "monthly_minimum": "the monthly minimum",
}
_LONG_CAPS, _LONGEST_HORIZON = 4, 10 * WEEK  # how many of a cap's periods are exact
_CITY_KM_A_MINUTE = 0.5  # an assumption, which only decides where a minimum fare is put
_FAR = 1e7  # km
_NOISE = 1e-9


@dataclass(frozen=True)
class FeedFare:
    """Of one plan, vehicle class and trip type."""

    price: float
    per_minute: list[Segment]
    per_km: list[Segment]
    # A minimum fare can make the feed too dear for trips under so many of this unit.
    too_dear_under: tuple[int, str] | None
    included: float  # what the minimum fare adds to the price

    def of(self, trips: Trips) -> Numbers:
        """What an app would compute."""
        return self.price + charged(self.per_minute, trips.minutes) + charged(self.per_km, trips.km)


def feed_fare(tariff: Tariff, trip_type: int) -> FeedFare:
    stated = {key: getattr(tariff, key) for key in Tariff.model_fields}
    stated |= dict.fromkeys(("clock_rates", "offers", "zone_fees", "unused_booking_share"))
    if tariff.rate_key:  # trip types with the same rate then share their work
        stated[tariff.rate_key] = by_trip_type(stated[tariff.rate_key])[trip_type]
    return _feed_fare(Tariff.model_construct(**stated))


@lru_cache(256)
def _feed_fare(tariff: Tariff) -> FeedFare:
    """GBFS adds time and distance, so a minimum on their sum has to be put on one of them.

    The minimum is the price, and includes the first minutes or the first km: whichever would
    reach it sooner on a drive through a city. That is never less than the real fare.
    """

    def fares(minutes: Numbers, km: Numbers) -> Fares:
        return Fares(tariff, Trips(minutes, km, np.zeros(len(km), np.intp)))

    def distance_at(km: Numbers) -> Numbers:
        return fares(np.zeros_like(km), km).distance

    periods, horizon = _periods_and_horizon(tariff)
    whole_minutes = np.arange(horizon + max(periods) + 1, dtype=float)
    drive = fares(whole_minutes, whole_minutes * _CITY_KM_A_MINUTE)
    time, at_once = drive.time - drive.time[0], (tariff.trip_fee or 0) + float(drive.time[0])
    price = round(max(at_once, tariff.minimum_fare or 0), 9)
    included = max((tariff.minimum_fare or 0) - at_once, 0)
    free = (tariff.free_km or 0) + (tariff.free_km_per_day or 0)
    free += KM_IN_A_MILE * (tariff.free_miles or 0)
    bends = sorted({0, free, *(start for start, *_ in tariff.all_bands)})
    far = np.array([*bends, bends[-1] + _FAR])
    distance = distance_at(far)

    reached = min(_first_at(np.maximum(time, drive.distance), included), len(time) - 1)
    is_on_time = time[-1] > 0 and time[reached] >= min(included - _NOISE, drive.distance[reached])
    too_dear_under = None
    if is_on_time:
        minutes = _first_at(time, included)
        too_dear_under = (minutes, "minutes") if minutes > 1 and distance[-1] else None
        time = np.maximum(time - min(included, time[horizon]), 0)
    elif included:
        last = _first_at(distance, included)
        bends.append(float(np.interp(included, distance[: last + 1], far[: last + 1])))
        too_dear_under = (math.ceil(bends[-1] - _NOISE), "km") if time[-1] else None

    corners = np.unique([math.floor(km) + more for km in bends for more in (0.0, 1.0, 2.0)])
    by_km = np.maximum(distance_at(corners) - (0 if is_on_time else included), 0)
    return FeedFare(
        price,
        repeating_segments(time, horizon, periods),
        straight_segments(corners, by_km),
        too_dear_under,
        included,
    )


def _periods_and_horizon(tariff: Tariff) -> tuple[list[int], int]:
    """In which the price of time repeats itself, and the minute up to which the feed is exact."""
    periods = sorted(
        {HOUR, DAY, int(tariff.time_step or 1), *(m for m, *_ in tariff.all_caps)} - {1}
    )
    longest, settled = periods[-1], max(tariff.free_minutes or 0, tariff.minimum_minutes or 0)
    exact = max(WEEK, min(_LONG_CAPS * longest, _LONGEST_HORIZON)) + settled
    return periods, math.ceil(exact / longest) * longest


def _first_at(rising: Numbers, amount: float) -> int:
    """Where the curve first reaches the amount, or its length if it never does."""
    return int(np.append(rising >= amount - _NOISE, True).argmax())
