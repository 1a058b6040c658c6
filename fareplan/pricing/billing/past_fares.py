"""Each trip's fare under the table that was in force for it, and the plan that it names."""

from collections.abc import Iterator

import numpy as np

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Indices, Numbers, Trips
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.plan import Plan


def plans_as_faced(
    history: History, name: Indices, change: Indices, trial: Indices
) -> Iterator[tuple[Indices, list[Plan]]]:
    """Trips that faced the same, with a plan for each of today's: theirs, if they name one.

    `name` is a place in `history.names`, or below 0. `change` and `trial` are entries' numbers.
    """
    shape = (len(history.names) + 1, len(history.entries) + 1, len(history.entries) + 1)
    kind = np.ravel_multi_index((name + 1, change, trial), shape)
    for each in np.flatnonzero(np.bincount(kind)):
        named, *table = map(int, np.unravel_index(each, shape))
        if named:
            plans = [history.required_plan(named - 1, *table)] * len(history.today)
        else:
            plans = [history.plan(p, *table) or today for p, today in enumerate(history.today)]
        yield np.flatnonzero(kind == each), plans


def fares_as_faced(
    history: History, trips: Trips, name: Indices, change: Indices, trial: Indices
) -> Numbers:
    """[today's plan, trip]. A trip that names no plan is priced under each; the others, alike."""
    fares = np.empty((len(history.today), len(trips)))
    for rows, plans in plans_as_faced(history, name, change, trial):
        theirs = trips.only(rows)
        by_plan = {plan: Fares(plan, theirs).total for plan in set(plans)}
        for p, plan in enumerate(plans):
            fares[p, rows] = by_plan[plan]
    return fares
