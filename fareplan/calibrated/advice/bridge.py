"""From today's profit to a new table's, one reaction at a time."""

import numpy as np

from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.billing.trips import dot
from fareplan.validation import Frozen


class Bridge(Frozen):
    """For a month. Today's profit and the steps add up to the new profit."""

    prices: float  # the same trips on the same plans, at the new prices
    use: float  # then members drive more or less
    switches: float  # then some take another plan
    leavers: float
    joiners: float


class BridgeWithCars(Bridge):
    availability: float  # then more or fewer trips find a car
    cars: float  # and what the cars that are added and removed cost


def bridge(today: Reaction, new: Reaction) -> Bridge:
    """Members whose plan is gone bring what they did until the step in which they switch."""
    who, table, margins = new.population, new.table, new.free.margins
    at_new_prices, at_new_use = today.margins.copy(), today.margins.copy()
    for place in set(table.today_place):
        heirs = (p for p, own in enumerate(table.today_place) if own == place)
        p = min(heirs, key=lambda p: (p in table.variants, table.bills[p].sum()))
        more = table.cells.total(today.use[place] * (table.fares[p] - today.table.fares[place]))
        at_new_prices[place] += who.kept * (more + table.fees[p] - today.table.fees[place])
        at_new_use[place] = margins[p]
    staying = np.ones_like(new.stay), np.minimum(new.stay, 1)
    profits = (
        today.total(today.margins),
        today.total(at_new_prices),
        today.total(at_new_use),
        *(dot(new.members_if(stay).ravel(), margins.ravel()) for stay in staying),
        new.total(margins),
    )
    steps = np.diff(profits).tolist()
    kind = Bridge if new.free is new else BridgeWithCars
    steps += [new.total(new.margins - margins), today.overhead - new.overhead]
    return kind(**dict(zip(kind.model_fields, steps, strict=False)))
