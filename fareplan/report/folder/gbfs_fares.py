"""A plan's fares in the terms of GBFS: a price, and segments of time and of distance."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from fareplan.pricing.billing.trips import Numbers, Trips
from fareplan.pricing.plans.tariff import Distance, Offer, Rated, Tariff, Time, by_trip_type
from fareplan.pricing.plans.week import DAY, HOUR, WEEK
from fareplan.report.folder.gbfs_offers import (
    FAR,
    bends_of,
    cheapest_time,
    distance_cost,
    hours_in_minutes,
    offers_in_the_plans_entry,
    time_of_an_offers_entry,
)
from fareplan.report.folder.gbfs_segments import (
    Segment,
    charged,
    repeating_segments,
    straight_segments,
)

# The parts that no segment can state, besides offers by the clock. The feed's fares lack them.
NOT_STATED = {
    "clock_rates": "rates by the clock",
    "zone_fees": "fees by zone",
    "free_km_per_day": "free km after the first day",
    "unused_booking_share": "booked time that is not used",
    "monthly_credit": "the monthly credit",
    "monthly_minimum": "the monthly minimum",
}
_LONG_CAPS, _LONGEST_HORIZON = 4, 10 * WEEK  # how many of a cap's periods are exact
_CITY_KM_A_MINUTE = 0.5  # an assumption, which only decides where a minimum fare is put
_NOISE = 1e-9


@dataclass(frozen=True)
class FeedFare:
    """Of one plan, vehicle class and trip type, or of one of its offers."""

    price: float
    per_minute: list[Segment]
    per_km: list[Segment]
    # A minimum fare can make the feed too dear for trips under so many of this unit.
    too_dear_under: tuple[int, str] | None
    included: float  # what the minimum fare adds to the price

    def of(self, trips: Trips) -> Numbers:
        """What an app would compute."""
        return self.price + charged(self.per_minute, trips.minutes) + charged(self.per_km, trips.km)


def feed_fare(tariff: Tariff, trip_type: int, offer: Offer | None = None) -> FeedFare:
    """Of the plan's own entry, or of the entry that this offer has to itself."""

    def for_the_trip_type(rated: Rated) -> dict[str, Any]:
        """Trip types with the same rate then share their work."""
        key = rated.rate_key
        return {key: by_trip_type(getattr(rated, key))[trip_type]} if key else {}

    stated = {key: getattr(tariff, key) for key in Tariff.model_fields} | for_the_trip_type(tariff)
    stated |= dict.fromkeys(("clock_rates", "zone_fees", "unused_booking_share"))
    stated["offers"] = tuple(x.model_copy(update=for_the_trip_type(x)) for x in tariff.offers or ())
    offer = offer and offer.model_copy(update=for_the_trip_type(offer))
    return _feed_fare(Tariff.model_construct(**stated), offer)


@lru_cache(256)
def _feed_fare(tariff: Tariff, offer: Offer | None) -> FeedFare:
    """GBFS adds time and distance, so a minimum on their sum has to be put on one of them.

    The minimum is the price, and includes the first minutes or the first km: whichever would
    reach it sooner on a drive through a city. That is never less than the real fare.
    """
    offers = [offer] if offer else offers_in_the_plans_entry(tariff)
    terms: list[Distance] = [] if offer else [tariff]
    terms += [each for each in offers if each.has_its_own_distance]
    periods, horizon = _periods_and_horizon(tariff, offers)
    whole_minutes = np.arange(horizon + max(periods) + 1, dtype=float)
    if offer:
        time = time_of_an_offers_entry(tariff, offer, whole_minutes)
    else:
        time = cheapest_time(tariff, offers, whole_minutes)
    time, at_once = time - time[0], (tariff.trip_fee or 0) + float(time[0])
    price = round(max(at_once, tariff.minimum_fare or 0), 9)
    included = max((tariff.minimum_fare or 0) - at_once, 0)
    bends = bends_of(terms).tolist()
    far = np.array([*bends, bends[-1] + FAR])
    distance, driven = (distance_cost(terms, km) for km in (far, whole_minutes * _CITY_KM_A_MINUTE))

    reached = min(_first_at(np.maximum(time, driven), included), len(time) - 1)
    is_on_time = time[-1] > 0 and time[reached] >= min(included - _NOISE, driven[reached])
    too_dear_under = None
    if included and is_on_time:
        minutes = int(np.flatnonzero(time < included - _NOISE).max(initial=0)) + 1
        too_dear_under = (minutes, "minutes") if minutes > 1 and distance[-1] else None
        time = np.maximum(time - min(included, time[horizon]), 0)
    elif included:
        last = _first_at(distance, included)
        bends.append(float(np.interp(included, distance[: last + 1], far[: last + 1])))
        too_dear_under = (math.ceil(bends[-1] - _NOISE), "km") if time.any() else None
    # An offer for long rentals can cost less than a short one does.
    time = np.maximum(time, min((tariff.minimum_fare or 0) - price, 0))

    corners = np.unique([math.floor(km) + more for km in bends for more in (0.0, 1.0, 2.0)])
    by_km = np.maximum(distance_cost(terms, corners) - (0 if is_on_time else included), 0)
    return FeedFare(
        price,
        repeating_segments(time, horizon, periods),
        straight_segments(corners, by_km),
        too_dear_under,
        included,
    )


def _periods_and_horizon(tariff: Tariff, offers: list[Offer]) -> tuple[list[int], int]:
    """In which the price of time repeats itself, and the minute up to which the feed is exact."""
    ways: list[Time] = [tariff, *offers]
    caps = (minutes for way in ways for minutes, *_ in way.all_caps)
    periods = sorted({HOUR, DAY, *(int(way.time_step or 1) for way in ways), *caps} - {1})
    limits = [m for offer in offers for m in hours_in_minutes(offer) if m <= _LONGEST_HORIZON]
    starts = [max(way.free_minutes or 0, way.minimum_minutes or 0) for way in ways]
    longest, settled = periods[-1], max(starts + limits)
    exact = max(WEEK, min(_LONG_CAPS * longest, _LONGEST_HORIZON)) + settled
    return periods, math.ceil(exact / longest) * longest


def _first_at(rising: Numbers, amount: float) -> int:
    """Where the curve first reaches the amount, or its length if it never does."""
    return int(np.append(rising >= amount - _NOISE, True).argmax())
