"""How busy each pool's cars were."""

from typing import NamedTuple

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Bookings, keyed
from fareplan.calibrated.fleet.service import Stints
from fareplan.calibrated.fleet.week import HOURS, Cover, minute_of_the_week
from fareplan.pricing.billing.trips import Indices, Numbers


class Use(NamedTuple):
    """By pool, over the whole window."""

    share: Numbers  # of its cars' time
    sold_out_minutes: Numbers
    week: Numbers  # [pool, hour of the week]: the same share


def use_of(bookings: Bookings, pool: Indices, stints: Stints, ends: tuple[Numbers, Numbers]) -> Use:
    """`pool` is that of each booking."""
    held, pools = _held(bookings, pool, ends), int(stints.pool.max()) + 1
    by_hour, of_all = (
        Cover(x.pool, pools, minute_of_the_week(x.start), x.end - x.start).by_hour(
            np.ones(len(x.pool))
        )
        for x in (held, stints)
    )
    week = np.divide(by_hour, of_all, out=np.zeros((pools, HOURS)), where=of_all > 1e-6)
    return Use(
        np.minimum(held.minutes(pools) / stints.minutes(pools), 1),
        _sold_out_minutes(held, stints, pools),
        week.clip(0, 1),
    )


def _held(bookings: Bookings, own: Indices, ends: tuple[Numbers, Numbers]) -> Stints:
    """The times for which cars were held, within the window. No car counts twice."""
    rows = bookings.by_car
    apart = keyed(bookings.car[rows], np.zeros(len(rows)))
    latest = np.maximum.accumulate(apart + bookings.held_until[rows])
    start = np.maximum(bookings.held_from[rows], np.append(-np.inf, latest[:-1]) - apart)
    held = Stints(bookings.car[rows], own[rows], start, latest - apart).only(own[rows] != NONE)
    return Stints.together([held.within(*span) for span in zip(*ends, strict=True)])


def _sold_out_minutes(held: Stints, stints: Stints, pools: int) -> Numbers:
    """For each pool, the time in which it had cars and all were held."""
    pool = np.concatenate([held.pool, held.pool, stints.pool, stints.pool])
    moment = np.concatenate([held.start, held.end, stints.start, stints.end])
    kind = np.repeat(np.arange(4), [len(held.pool)] * 2 + [len(stints.pool)] * 2)
    order = np.argsort(keyed(pool, moment), kind="stable")
    cars, free = (np.cumsum(np.array(s)[kind[order]])[:-1] for s in ([0, 0, 1, -1], [-1, 1, 1, -1]))
    minutes = np.diff(moment[order]) * ((cars > 0) & (free <= 0))
    return np.bincount(pool[order][:-1], minutes, pools).astype(float)
