"""Cars that took another's place for a short time, or near an edge of the window.

The other car would count through its idle weeks, and the pool would seem to have had both.
"""

import numpy as np

from fareplan.calibrated.fleet.bookings import Bookings, keyed
from fareplan.calibrated.fleet.service import LONGEST_GAP_DAYS, Stints
from fareplan.pricing.plans.week import DAY

_FEWEST_BOOKINGS = 5  # of a stand-in; with fewer, the other car may be idle by chance


def with_stand_ins(stints: Stints, bookings: Bookings) -> Stints:
    """A car stands in for another of its pool if that one is idle during all its bookings there."""
    rows = bookings.by_car
    starts = keyed(bookings.car, bookings.held_from)[rows]
    ends = np.maximum.accumulate(keyed(bookings.car, bookings.held_until)[rows])
    own = keyed(stints.car, np.zeros(len(stints.car)))
    first = np.searchsorted(ends, own + stints.start, "right")
    after = np.searchsorted(starts, own + stints.end)
    busy = np.flatnonzero(after - first >= _FEWEST_BOOKINGS)
    since = np.maximum(starts[first[busy]] - own[busy], stints.start[busy])
    until = np.minimum(ends[after[busy] - 1] - own[busy], stints.end[busy])
    starts, ends = np.append(starts, np.inf), np.append(-np.inf, ends)

    stints = Stints.together([stints])  # a copy
    short = np.flatnonzero(until - since <= LONGEST_GAP_DAYS * DAY)
    for k in short[np.argsort(since[short], kind="stable")].tolist():
        stand_in, is_there = busy[k], (stints.start <= since[k]) & (stints.end >= until[k])
        others = np.flatnonzero(is_there & (stints.pool == stints.pool[stand_in]))
        apart = keyed(stints.car[others], np.zeros(len(others)))
        following = np.searchsorted(starts, apart + since[k])
        idle_from = np.maximum(ends[following] - apart, stints.start[others])
        idle_until = np.minimum(starts[following] - apart, stints.end[others])
        is_idle = (idle_from <= since[k]) & (idle_until >= until[k])
        if not is_idle.any():
            continue
        longest = np.where(is_idle, idle_until - idle_from, 0).argmax()
        stints.start[stand_in] = max(stints.start[stand_in], idle_from[longest])
        stints.end[stand_in] = min(stints.end[stand_in], idle_until[longest])
        back = stints.only(np.arange(len(stints.car)) == others[longest])
        back.start[:], stints.end[others[longest]] = stints.end[stand_in], stints.start[stand_in]
        stints = Stints.together([stints, back])
    return stints.only(stints.start < stints.end)
