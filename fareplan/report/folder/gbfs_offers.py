"""Which offers GBFS can state, and the cost curves of a tariff that has them.

A fare in GBFS is a price, plus a cost of time, plus a cost of distance. The cheapest of several
costs of time is again a cost of time. The cheapest of several sums is not such a sum.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Numbers, Trips
from fareplan.pricing.plans.tariff import Distance, Offer, Tariff, Time
from fareplan.pricing.plans.week import HOUR

EXACT_KM = 300  # our assumption: few rentals go further before a package is their cheapest way
FAR = 1e7  # km
_NOISE = 1e-9


def is_by_the_clock(offer: Offer) -> bool:
    """GBFS knows a trip's minutes and km, and not when it starts."""
    return bool(offer.within or offer.clock_rates)


def offers_with_entries(tariff: Tariff) -> list[Offer]:
    """Those that need entries of their own, since they price distance in another way."""

    def differs(offer: Offer) -> bool:
        km = np.append(bends_of([tariff, offer]), FAR)
        return not np.allclose(distance_cost([offer], km), distance_cost([tariff], km), 1e-12)

    stated = (offer for offer in tariff.offers or () if not is_by_the_clock(offer))
    return [offer for offer in stated if offer.has_its_own_distance and differs(offer)]


def offers_in_the_plans_entry(tariff: Tariff) -> list[Offer]:
    """That entry charges the dearest km of them all, so an offer with dear km would spoil it."""

    def has_dear_km(offer: Offer) -> bool:
        km = np.minimum(np.append(bends_of([tariff, offer]), EXACT_KM), EXACT_KM)
        return bool((distance_cost([offer], km) > distance_cost([tariff], km) + _NOISE).any())

    stated = (offer for offer in tariff.offers or () if not is_by_the_clock(offer))
    return [offer for offer in stated if not (offer.has_its_own_distance and has_dear_km(offer))]


def cheapest_time(tariff: Tariff, offers: Sequence[Offer], minutes: Numbers) -> Numbers:
    cost = _time_cost(tariff, minutes)
    for offer in offers:
        shortest, longest = hours_in_minutes(offer)
        applies = (minutes >= shortest) & (minutes <= longest)
        cost = np.where(applies, np.minimum(cost, _offers_time(offer, minutes)), cost)
    return cost


def time_of_an_offers_entry(tariff: Tariff, offer: Offer, minutes: Numbers) -> Numbers:
    """GBFS cannot refuse a rental, so one that is too short or too long is only made dear."""
    shortest, longest = hours_in_minutes(offer)
    cost = _offers_time(offer, np.clip(minutes, shortest, longest))
    return cost + _time_cost(tariff, minutes) * (minutes > longest)


def hours_in_minutes(offer: Offer) -> tuple[float, float]:
    return round(HOUR * (offer.min_hours or 0), 6), round(HOUR * (offer.max_hours or math.inf), 6)


def distance_cost(terms: Sequence[Distance], km: Numbers) -> Numbers:
    """By the dearest of these terms, on a rental's first day."""
    trips = Trips(np.zeros_like(km), km, np.zeros(len(km), np.intp))
    dearest: Numbers = np.max([Fares(_only(Distance, x), trips).distance for x in terms], axis=0)
    return dearest


def bends_of(terms: Sequence[Distance]) -> Numbers:
    """The km at which `distance_cost` may change its rate, in order."""
    starts = [start for each in terms for start, *_ in each.all_bands]
    free = [each.km_free_on_each_trip + (each.free_km_per_day or 0) for each in terms]
    bends = np.unique([0.0, *starts, *free])
    km, crossings = np.append(bends, bends[-1] + FAR), []
    for one, other in combinations([distance_cost([each], km) for each in terms], 2):
        gap = np.round(one - other, 9)
        for k in np.flatnonzero(gap[:-1] * gap[1:] < 0):
            crossings.append(km[k] + (km[k + 1] - km[k]) * gap[k] / (gap[k] - gap[k + 1]))
    return np.unique([*bends, *crossings])


def _offers_time(offer: Offer, minutes: Numbers) -> Numbers:
    return (offer.price or 0) + _time_cost(offer, minutes)


def _time_cost(terms: Time, minutes: Numbers) -> Numbers:
    trips = Trips(minutes, np.zeros_like(minutes), np.zeros(len(minutes), np.intp))
    return Fares(_only(Time, terms), trips).time


def _only(kind: type[Time | Distance], terms: Time | Distance) -> Tariff:
    return Tariff.model_construct(**{key: getattr(terms, key) for key in kind.model_fields})
