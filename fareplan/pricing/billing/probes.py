"""Finding trips that pay a cap, an offer or a minimum fare, among those at a tariff's edges."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from fareplan.pricing.billing.fares import Fares, distance_by_way, time_by_way
from fareplan.pricing.billing.trips import Mask, Numbers, Trips
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.tariff import Offer, Tariff, Time
from fareplan.pricing.plans.week import DAY, HOUR, WEEK, minutes_left_in, minutes_of

_USUAL_MINUTES = (1, 10, 30, *range(HOUR, DAY, HOUR), *range(DAY, WEEK, DAY // 2), WEEK, 5 * WEEK)
_USUAL_KM = (0, 30, 300, 5000)
_TRIPS_AT_ONCE = 8_000
_NEVER_REACHED = 1e30
_NOISE = 1e-9


@dataclass(frozen=True)
class Contender:
    """A price that a trip pays only where it beats the others that the trip could pay."""

    key: str  # "price", "minimum_fare", or that of a cap
    offer: str = ""  # whose price or cap it is

    @property
    def is_cap(self) -> bool:
        return self.key not in ("price", "minimum_fare")

    def with_and_without(self, tariff: Tariff) -> tuple[Tariff, Tariff]:
        """What it is judged in: a cap by the time that it caps, an offer before a minimum fare."""
        offers = {offer.name: offer for offer in tariff.offers or ()}
        if self.is_cap:
            time = offers[self.offer] if self.offer else tariff
            alone = Tariff.model_construct(**{key: getattr(time, key) for key in Time.model_fields})
            return alone, alone.repriced({self.key: _NEVER_REACHED})
        bare = tariff.model_copy(update={"minimum_fare": None})
        if not self.offer:
            return tariff, bare
        del offers[self.offer]
        return bare, bare.model_copy(update={"offers": tuple(offers.values())})

    def effect(self, tariff: Tariff, trips: Trips) -> Numbers:
        """How much each fare would change without it."""
        one, other = (Fares(each, trips).total for each in self.with_and_without(tariff))
        apart = np.abs(one - other)
        return np.where(apart > _NOISE * np.maximum(one, 1), apart, 0)


@lru_cache(64)
def paying_trips(tariff: Tariff) -> dict[Contender, Trips | None]:
    """For each contender of one vehicle class's tariff, some trips that pay it, if any does."""
    found: dict[Contender, Trips | None] = {}
    offers = tariff.offers or ()
    for whose, time in (("", tariff), *((offer.name, offer) for offer in offers)):
        caps = [key for _, key, _ in time.all_caps] + ["later_day_cap"] * bool(time.later_day_cap)
        for cap in (Contender(key, whose) for key in caps):
            found[cap] = _changed_by(cap, tariff)
    won = _won_by_each_offer(tariff) if offers else {}
    found |= {Contender("price", offer.name): won.get(n) for n, offer in enumerate(offers, 1)}
    if tariff.minimum_fare:
        found[Contender("minimum_fare")] = _changed_by(Contender("minimum_fare"), tariff)
    return found


def _changed_by(contender: Contender, tariff: Tariff) -> Trips | None:
    for trips in _rentals(contender.with_and_without(tariff)[0]):
        if (is_changed := contender.effect(tariff, trips) > 0).any():
            return trips.only(is_changed)
    return None


def _won_by_each_offer(tariff: Tariff) -> dict[int, Trips]:
    """By its place among the ways to pay, of which the tariff's own is the first.

    Time and distance are priced apart: every rental at every distance would be too many trips.
    """
    km, found = _distances(tariff), dict[int, Trips]()
    days = np.unique(np.ceil(_lengths(tariff) / DAY))
    minutes, far = (x.ravel() for x in np.meshgrid(DAY * days, km, indexing="ij"))
    distance = distance_by_way(tariff, Trips(minutes, far, np.zeros(len(far), np.intp)))
    distance = distance.reshape(-1, len(days), len(km))
    ways = np.arange(len(distance))
    # Of two that cost the same, the earlier is billed.
    ties = np.where(ways < ways[:, None], -_NOISE, _NOISE)
    least_dearer = [
        (own - distance).min(axis=2) - ties[n, :, None] for n, own in enumerate(distance)
    ]
    for rentals in _rentals(tariff):
        time, day_of = time_by_way(tariff, rentals), np.searchsorted(days, rentals.minutes / DAY)
        for way in set(range(1, len(ways))) - found.keys():
            rows = np.flatnonzero(np.isfinite(time[way]))
            for theirs, least in zip(time, least_dearer[way], strict=True):
                if len(rows):  # those that one other way undercuts at every distance are out
                    rows = rows[theirs[rows] - time[way, rows] > least[day_of[rows]]]
            if not len(rows):
                continue
            lead = time[:, rows] - time[way, rows] + ties[way, :, None]
            dearer = distance[way] - distance
            parts = -(-len(rows) * len(km) // _TRIPS_AT_ONCE)
            for some in (slice(first, None, parts) for first in range(parts)):
                wins: Mask = (lead[:, some, None] > dearer[:, day_of[rows[some]]]).all(axis=0)
                if wins.any():
                    row, column = np.nonzero(wins)
                    found[way] = replace(rentals.only(rows[some][row]), km=km[column])
                    break
        if len(found) == len(ways) - 1:
            break
    return found


def _rentals(tariff: Tariff) -> Iterator[Trips]:
    """From every edge of the week, of each of the lengths and to each offer's end, and of 0 km."""
    is_an_edge = np.arange(WEEK) == 0
    for _, when in tariff.whens:
        is_an_edge |= minutes_of(when) != np.roll(minutes_of(when), 1)
    edges, lengths = np.flatnonzero(is_an_edge), _lengths(tariff)
    left = [minutes_left_in(offer.within) for offer in tariff.offers or () if offer.within]
    rates = {(price.group, value) for price, value in tariff.located()}
    types = len(TRIP_TYPES) if len(rates) > len(dict(rates)) else 1
    at_once = max(_TRIPS_AT_ONCE // (types * (len(lengths) + len(left))), 1)
    for starts in np.split(edges, range(at_once, len(edges), at_once)):
        to_the_ends = (np.minimum(each[starts], WEEK) for each in left)
        minutes = np.column_stack([np.tile(lengths, (len(starts), 1)), *to_the_ends])
        rows, columns = (np.repeat(x, types) for x in np.nonzero(minutes))
        trip_type = np.arange(len(rows)) % types
        yield Trips(minutes[rows, columns], np.zeros(len(rows)), trip_type, starts[rows])


def _lengths(tariff: Tariff) -> Numbers:
    """The usual ones, which end on each day of a week, and those at which something changes."""
    minutes, offers = set(map(float, _USUAL_MINUTES)), tariff.offers or ()
    for _, when in tariff.whens:
        begins = minutes_of(when) & ~np.roll(minutes_of(when), 1)
        minutes |= set(minutes_left_in(when)[begins].tolist())
    for time in (tariff, *offers):
        free, step = time.free_minutes or 0, time.time_step or 0
        minutes |= {free + length for length in (0, step, *(m for m, *_ in time.all_caps))}
    minutes |= {HOUR * hours for o in offers for hours in (o.min_hours, o.max_hours) if hours}
    return np.array(sorted(minutes - {0}))


def _distances(tariff: Tariff) -> Numbers:
    km = set(map(float, _USUAL_KM))
    parts: list[Tariff | Offer] = [tariff, *(tariff.offers or ())]
    for part in parts:
        km.add(part.km_free_on_each_trip)
        km |= {days * (part.free_km_per_day or 0) for days in (1, 2, 7)}
        km |= {start for start, *_ in part.all_bands}
    return np.array(sorted(km))
