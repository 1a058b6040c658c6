"""Rentals cut into the periods of their caps, with each period's minutes at each rate.

None of this depends on a price, so it is worked out once for each shape of tariff.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fareplan.pricing.billing.trips import Indices, Mask, Numbers, Trips
from fareplan.pricing.plans.tariff import Time
from fareplan.pricing.plans.week import DAY, WEEK, minutes_of

_NOISE = 1e-9  # of a step: a rental of exactly 90 minutes must not start a fourth half hour


class Shape(NamedTuple):
    """All of a tariff's time but its prices."""

    minimum: float
    free: float
    step: int
    whens: tuple[str, ...]
    caps: tuple[int, ...]  # their minutes, the longest first
    has_later_days: bool

    @classmethod
    def of(cls, time: Time) -> "Shape":
        caps = {minutes for minutes, *_ in time.all_caps} | ({DAY} if time.later_day_cap else set())
        return cls(
            time.minimum_minutes or 0,
            time.free_minutes or 0,
            int(time.time_step or 0),
            tuple(rate.when for rate in time.clock_rates or ()),
            tuple(sorted(caps, reverse=True)),
            bool(time.later_day_cap),
        )


@dataclass(frozen=True)
class Cut:
    """Stretches of time, cut by one cap. Each one's last period keeps its place in the arrays.

    Its other periods are appended, so a rental that does not outlast the cap adds nothing.
    """

    minutes: int
    stretches: int
    parent: Indices  # of each appended period
    times: Numbers | int  # how many alike ones it stands for
    is_later: Mask | None  # of every period, whether it is past the first 24 hours

    def summed(self, of_periods: Numbers) -> Numbers:
        """For each stretch. It overwrites its argument."""
        sums = of_periods[: self.stretches]
        np.add.at(sums, self.parent, of_periods[self.stretches :] * self.times)
        return sums

    def spread(self, weights: Numbers) -> Numbers:
        """The transpose of `summed`."""
        return np.concatenate([weights, weights[self.parent] * self.times])


@dataclass(frozen=True)
class Periods:
    cuts: list[Cut]  # by the longest cap first
    trip_type: Indices  # these two are of the periods that the last cut leaves
    minutes: list[Numbers]  # at each clock rate, and then at the tariff's own


def periods_of(trips: Trips, shape: Shape) -> Periods:
    return trips.remembered(shape, lambda: _cut_up(trips, shape))


def _cut_up(trips: Trips, shape: Shape) -> Periods:
    length = np.maximum(np.maximum(trips.minutes, shape.minimum) - shape.free, 0)
    if shape.step:
        length = np.ceil(length / shape.step - _NOISE) * shape.step
    trip, offset, cuts = np.arange(len(trips)), np.zeros(len(trips), np.int32), []
    for minutes in shape.caps:
        are_alike = not (shape.whens or (shape.has_later_days and minutes >= DAY))
        long = np.flatnonzero(length > minutes)
        before_the_last = np.ceil(length[long] / minutes).astype(np.int32) - 1
        if are_alike:
            parent, appended = long, offset[long]
        else:
            parent = np.repeat(long, before_the_last)
            firsts = np.repeat(np.cumsum(before_the_last) - before_the_last, before_the_last)
            appended = offset[parent] + (np.arange(len(parent)) - firsts).astype(np.int32) * minutes
        stretches, trip = len(length), np.concatenate([trip, trip[parent]])
        offset = np.concatenate([offset, appended])
        length = np.concatenate([length, np.full(len(parent), minutes, float)])
        offset[long] += before_the_last * minutes
        length[long] -= before_the_last * minutes
        is_later = offset >= DAY if shape.has_later_days and minutes == DAY else None
        times = before_the_last.astype(float) if are_alike else 1
        cuts.append(Cut(minutes, stretches, parent, times, is_later))
    by_clock = []
    if shape.whens:
        assert trips.start is not None
        begins = (trips.start[trip].astype(np.int32) + int(shape.free)) % WEEK
        for sums in _running_sums(shape.whens, shape.step or 1):
            by_clock.append(sums.within(begins, offset, length))
    own = length - sum(by_clock) if by_clock else length
    return Periods(cuts, trips.trip_type[trip] if cuts else trips.trip_type, [*by_clock, own])


class _RunningSums:
    """Of the billing steps whose first minute is at one clock rate.

    Steps from any minute of the week come back to that minute after `lap` of them. The sums run
    along each such round, twice over, so that any part of a round is one difference.
    """

    def __init__(self, holds: Mask, step: int) -> None:
        rounds = math.gcd(step, WEEK)
        self._step, self._lap = step, WEEK // rounds
        minute = (np.arange(rounds)[:, None] + step * np.arange(2 * self._lap)) % WEEK
        self._holds = holds[minute].ravel()
        self._before: NDArray[np.int32] = (np.cumsum(self._holds) - self._holds).astype(np.int32)
        self._place: NDArray[np.int32] = np.empty(WEEK, np.int32)
        places = np.arange(minute.size).reshape(minute.shape)
        self._place[minute[:, : self._lap]] = places[:, : self._lap]
        self._in_a_lap: NDArray[np.int32] = (
            self._before[self._place + self._lap] - self._before[self._place]
        )

    def within(self, begins: NDArray[Any], offset: NDArray[Any], length: Numbers) -> Numbers:
        """The minutes at this rate in each period, where billing `begins` at that minute."""
        minutes, later = self._until(begins, offset + length), np.flatnonzero(offset)
        minutes[later] -= self._until(begins[later], offset[later].astype(float))
        return minutes

    def _until(self, begins: NDArray[Any], billed: Numbers) -> Numbers:
        steps, first = (billed / self._step).astype(np.int32), self._place[begins]
        laps = steps // self._lap
        last = first + steps - laps * self._lap
        whole = self._before[last] - self._before[first] + laps * self._in_a_lap[begins]
        return np.asarray(whole * self._step + (billed - steps * self._step) * self._holds[last])


@lru_cache(32)
def _running_sums(whens: tuple[str, ...], step: int) -> list[_RunningSums]:
    return [_RunningSums(holds, step) for holds in minutes_by_rate(whens)]


def minutes_by_rate(whens: tuple[str, ...]) -> list[Mask]:
    """A minute of the week belongs to the first rate that holds it."""
    taken, found = np.zeros(WEEK, bool), []
    for when in whens:
        found.append(minutes_of(when) & ~taken)
        taken |= minutes_of(when)
    return found
