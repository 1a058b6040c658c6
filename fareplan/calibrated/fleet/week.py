"""Bookings laid over the hours of the week, pool by pool."""

import numpy as np

from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.week import DAY, HOUR, WEEK

HOURS = WEEK // HOUR


def minute_of_the_week(minutes: Numbers) -> Numbers:
    return (minutes + 3 * DAY) % WEEK  # 1970 began on a Thursday


class Cover:
    """The part of each [pool, hour of the week] that each booking covers.

    It is held as differences of running sums, so a long booking takes no more room than a short.
    """

    def __init__(self, pool: Indices, pools: int, start: Numbers, minutes: Numbers) -> None:
        """`start` is the minute of the week."""
        from scipy.sparse import csr_array  # only now: a cached run does without SciPy

        laps, end = np.divmod(start + minutes, WEEK)
        places, parts = [np.full(len(pool), HOURS)], [laps]
        for sign, moment in ((1, end), (-1, start)):
            hour, part = np.divmod(moment / HOUR, 1)
            places += [hour, hour + 1]
            parts += [sign * (1 - part), sign * part]
        columns = (np.array(places, np.int32) + (pool * (HOURS + 1)).astype(np.int32)).T.ravel()
        rows = np.arange(0, len(columns) + 1, len(places), dtype=np.int32)
        self._pools, shape = pools, (len(pool), pools * (HOURS + 1))
        self._sums = csr_array((np.array(parts).T.ravel(), columns, rows), shape)
        self._sums.eliminate_zeros()
        self._transposed = self._sums.T

    def by_hour(self, of_each_booking: Numbers) -> Numbers:
        """[pool, hour]: the sum over the bookings, each for as much of the hour as it covers."""
        ends = (self._transposed @ of_each_booking).reshape(self._pools, HOURS + 1)
        return np.asarray(np.cumsum(ends[:, :0:-1], axis=1)[:, ::-1])

    def by_booking(self, of_each_hour: Numbers) -> Numbers:
        """The transpose of `by_hour`: for each booking, the sum over its hours."""
        running = np.zeros((self._pools, HOURS + 1))
        np.cumsum(of_each_hour, axis=1, out=running[:, 1:])
        return np.asarray(self._sums @ running.ravel())
