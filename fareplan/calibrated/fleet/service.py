"""When each car served which pool: as the log suggests, or as `source.fleet` says.

A pool is a station's cars of one class.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Bookings, group_of, keyed
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.week import DAY

LONGEST_GAP_DAYS = 28  # without a booking, in which a car still counts; our assumption


@dataclass(frozen=True, eq=False)
class Stints:
    """Each is a stretch of time in which one car served one pool, within one span of the window."""

    car: Indices
    pool: Indices
    start: Numbers
    end: Numbers

    @classmethod
    def together(cls, parts: Sequence["Stints"]) -> "Stints":
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def only(self, rows: Mask) -> "Stints":
        return Stints(self.car[rows], self.pool[rows], self.start[rows], self.end[rows])

    def within(self, first: float, after: float) -> "Stints":
        start, end = np.maximum(self.start, first), np.minimum(self.end, after)
        return Stints(self.car, self.pool, start, end).only(start < end)

    def minutes(self, pools: int) -> Numbers:
        return np.bincount(self.pool, self.end - self.start, pools).astype(float)

    def minutes_by_size(self, pools: int) -> list[dict[int, float]]:
        """For each pool, for how long it had each number of cars above 0."""
        found = [defaultdict[int, float](float) for _ in range(pools)]
        spells = zip(group_of(self._turns), self.sizes[1:], np.diff(self._turns), strict=False)
        for pool, cars, minutes in (spell for spell in spells if spell[1]):
            found[pool][int(cars)] += float(minutes)
        return [dict(sorted(each.items())) for each in found]

    def cars_at(self, pool: Indices, minutes: Numbers) -> Indices:
        return self.sizes[self.spell_of(pool, minutes)]

    def spell_of(self, pool: Indices, minutes: Numbers) -> Indices:
        """A spell is a time in which a pool has the same cars."""
        return np.searchsorted(self._turns, keyed(pool, minutes), "right")

    @property
    def sizes(self) -> Indices:
        """How many cars each spell has."""
        return self._spells[0]

    def car_in(self, spell: Indices, place: int) -> Indices:
        _, firsts, cars = self._spells
        return cars[firsts[spell] + place]

    @cached_property
    def _turns(self) -> Numbers:
        return np.unique([keyed(self.pool, self.start), keyed(self.pool, self.end)])

    @cached_property
    def _spells(self) -> tuple[Indices, Indices, Indices]:
        first, after = (self.spell_of(self.pool, each) for each in (self.start, self.end))
        counts = after - first
        spell = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        sizes = np.bincount(spell, minlength=len(self._turns) + 1)
        cars = np.repeat(self.car, counts)[np.argsort(spell, kind="stable")]
        return sizes, np.cumsum(sizes) - sizes, cars


def share_at_the_last_station(bookings: Bookings) -> float:
    """Of the trips that follow another on the same car."""
    rows = bookings.by_car[bookings.is_a_trip[bookings.by_car]]
    follows = np.diff(bookings.car[rows]) == 0
    return float((np.diff(bookings.station[rows]) == 0)[follows].mean()) if follows.any() else 1


def home_stations(bookings: Bookings) -> Indices:
    """Of each booking. A lone trip elsewhere, or a run to the workshop, does not move a car."""
    station, in_order = bookings.station.copy(), bookings.by_car
    is_a_trip = bookings.is_a_trip[in_order]
    rows = in_order[is_a_trip]
    car, own = bookings.car[rows], station[rows]
    for r in np.flatnonzero((np.diff(own) != 0) & (np.diff(car) == 0)).tolist():
        if r + 2 < len(own) and car[r + 2] == car[r] and own[r + 2] == own[r]:
            own[r + 1] = own[r]
    is_last = np.append(np.diff(car) != 0, True)
    for ends, inwards in ((np.flatnonzero(is_last), -1), (np.flatnonzero(np.roll(is_last, 1)), 1)):
        near = np.clip([ends + inwards, ends + 2 * inwards], 0, len(own) - 1)
        is_lone = (car[near[1]] == car[ends]) & (own[near[0]] == own[near[1]])
        own[ends[is_lone]] = own[near[0][is_lone]]
    before = np.maximum(np.cumsum(is_a_trip) - 1, 0)
    station[in_order] = own[before + (car[before] != bookings.car[in_order])]
    return station


def stints_in_the_log(
    bookings: Bookings, pool: Indices, ends: tuple[Numbers, Numbers]
) -> tuple[Stints, int]:
    """And how many long gaps there are between two bookings of a car, in which it does not count.

    A car that moves to another pool does so halfway between its two bookings.
    """
    longest, parts, gaps = LONGEST_GAP_DAYS * DAY, [], 0
    for first, after in zip(*ends, strict=True):
        rows = bookings.by_car
        rows = rows[(bookings.driven_from[rows] >= first) & (bookings.driven_from[rows] < after)]
        if not len(rows):
            continue
        car, own, start = bookings.car[rows], pool[rows], bookings.held_from[rows]
        apart = keyed(car, np.zeros(len(rows)))
        end = np.maximum.accumulate(apart + bookings.held_until[rows]) - apart
        is_new = np.diff(car, prepend=NONE) != 0
        is_last = np.roll(is_new, -1)
        since = np.where(is_new, first, np.roll(end, 1))
        is_away = start - since > longest
        begins = np.select(
            [is_away, is_new], [start, first], np.minimum((since + start) / 2, start)
        )
        until = np.where(is_last, after, np.roll(begins, -1))
        stays_away = np.where(is_last, after - end > longest, np.roll(is_away, -1))
        opens = is_new | is_away | (np.diff(own, prepend=NONE) != 0)
        closes = np.where(stays_away, end, until)[np.roll(opens, -1)]
        parts.append(Stints(car[opens], own[opens], begins[opens], closes).within(first, after))
        gaps += int((is_away & ~is_new).sum())
    return Stints.together(parts), gaps
