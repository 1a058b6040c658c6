"""Any cost curve as GBFS segments. Nothing here knows what a plan is.

A segment charges its rate as soon as a trip goes past `start`, and again as it goes past each
further `interval` that begins before `end`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fareplan.pricing.billing.trips import Numbers

_DECIMALS = 9


@dataclass(frozen=True)
class Segment:
    start: int
    rate: float
    interval: int = 1
    end: int | None = None

    def as_json(self) -> dict[str, float]:
        return {key: value for key, value in vars(self).items() if value is not None}


def charged(segments: Sequence[Segment], amounts: Numbers) -> Numbers:
    """What the segments add up to, for trips of so many minutes or km."""
    whole, of_trip = np.unique(np.ceil(np.round(amounts, 6)), return_inverse=True)
    total = np.zeros(len(whole))
    for segment in segments:
        reached = np.clip(whole, segment.start, segment.end) - segment.start
        total += segment.rate * np.ceil(reached / segment.interval)
    return total[of_trip]


def straight_segments(corners: Numbers, costs: Numbers) -> list[Segment]:
    """For a curve that is straight between these whole amounts, and goes on as it ends."""
    rates = _without_noise(np.diff(costs) / np.diff(corners), costs[-1])
    changes = np.flatnonzero(np.diff(rates, prepend=np.nan)).tolist()
    starts = [int(corners[change]) for change in changes]
    pieces = zip(starts, rates[changes].tolist(), [*starts[1:], None], strict=True)
    found = [Segment(start, rate, end=end) for start, rate, end in pieces if rate]
    return found or [Segment(0, 0.0)]


def repeating_segments(costs: Numbers, horizon: int, periods: Sequence[int]) -> list[Segment]:
    """For a curve that repeats itself in these periods.

    `costs` has the cost of 0, 1, 2 and so on, up to one longest period past the horizon. The
    segments are exact up to the horizon. Past it they stay exact if they can simply go on, and
    otherwise charge each longest period in full as it starts.
    """
    steps, period = _without_noise(np.diff(costs), costs[-1]), max(periods)
    after = steps[horizon:]
    if (after == after[0]).all():
        tail = Segment(horizon, float(after[0]))
    else:
        tail = Segment(horizon, round(float(costs[-1] - costs[horizon]), _DECIMALS), period)

    def upon(base: float) -> list[Segment]:
        """One rate throughout, and what each step differs from it by."""
        found = [Segment(0, base, end=horizon)] if base else []
        found += _cover(np.round(steps[:horizon] - base, _DECIMALS), (1, *periods))
        endless = [replace(s, end=None) if (s.end or 0) >= horizon else s for s in found]
        going_on = np.diff(charged(endless, np.arange(horizon, len(costs), dtype=float)))
        if np.allclose(going_on, after, rtol=0, atol=1e-8 + 1e-12 * costs[-1]):
            return endless
        return [*found, tail]

    # A rate that is seldom interrupted is shorter as that rate and a few discounts.
    rates, counts = np.unique(steps, return_counts=True)
    commonest = float(rates[counts.argmax()])
    return min(map(upon, dict.fromkeys([0.0, commonest])), key=len) or [Segment(0, 0.0)]


def _cover(steps: Numbers, intervals: Sequence[int]) -> list[Segment]:
    """From each step that is still uncharged, the segment that charges the most steps."""
    left, found = steps.copy(), []
    while left.any():
        start = int((left != 0).argmax())
        rate = float(left[start])
        times = {n: int(np.append(left[start::n] != rate, True).argmax()) for n in intervals}
        interval = max(times, key=times.__getitem__)
        end = min(start + interval * times[interval], len(steps))
        left[start:end:interval] = 0
        found.append(Segment(start, rate, interval, end))
    return found


def _without_noise(rates: Numbers, largest_cost: float) -> Numbers:
    """Rates that differ only by the rounding of large costs all become the earliest of them."""
    distinct = np.unique(rates)
    lowest_of_each_kind = distinct[np.diff(distinct, prepend=-np.inf) > 1e-14 * largest_cost]
    kind = np.searchsorted(lowest_of_each_kind, rates, side="right") - 1
    _, earliest = np.unique(kind, return_index=True)
    return np.round(rates[earliest], _DECIMALS)[kind] + 0.0
