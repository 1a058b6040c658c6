"""Each trip's fare under the table that was in force for it, and the plan that it names."""

import numpy as np

from fareplan.pricing.fares import Fares, Indices, Numbers, Trips
from fareplan.pricing.history import History


def fares_as_faced(
    history: History, trips: Trips, name: Indices, change: Indices, trial: Indices
) -> Numbers:
    """[today's plan, trip]. A trip that names no plan is priced under each; the others, alike.

    `name` is a place in `history.names`, or below 0. `change` and `trial` are entries' numbers.
    """
    shape = (len(history.names) + 1, len(history.entries) + 1, len(history.entries) + 1)
    kind = np.ravel_multi_index((name + 1, change, trial), shape)
    fares = np.empty((len(history.today), len(trips)))
    for each in np.flatnonzero(np.bincount(kind)):
        rows = np.flatnonzero(kind == each)
        named, *table = map(int, np.unravel_index(each, shape))
        theirs = trips.only(rows)
        if named:
            fares[:, rows] = Fares(history.required_plan(named - 1, *table), theirs).total
        else:
            for p, today in enumerate(history.today):
                fares[p, rows] = Fares(history.plan(p, *table) or today, theirs).total
    return fares
