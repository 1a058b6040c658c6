"""A table's reaction where cars are scarce.

More driving fills the cars, a member who finds none is worse off, and so fewer stay and drive.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from fareplan.calibrated.model.cells import ByTrip
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.calibrated.model.scarcity import Moved
from fareplan.pricing.billing.trips import Indices, Numbers, dot

_MOST_ROUNDS, _SETTLED = 40, 1e-6


def react(population: Population, table: Priced) -> Reaction:
    return among_the_cars(Reaction(population, table))


def among_the_cars(free: Reaction) -> Reaction:
    return Crowded(free) if free.population.members.pooled else free


class Crowded(Reaction):
    """`free` is the reaction if every booking kept today's chance of a car."""

    def __init__(self, free: Reaction) -> None:
        who, table = free.population, free.table
        self.population, self.table, self.use = who, table, free.use
        self._free, self._scarcity = free, who.scarcity
        self._change = table.cars.by_pool if table.cars else None
        self._powers = self._scarcity.pooled.powers_after(self._change)
        assert isinstance(table.cells, ByTrip)
        self._as_matrix = table.cells.as_matrix
        self._uses = self._as_matrix(free.use)
        self._uses_by_column = self._uses.T
        surplus = who.surplus[0]

        def meeting(load: Numbers) -> Numbers:
            self.load, self.served = load, self._scarcity.served(load, self._powers)
            self.burden = free.burden + self._over_requests((1 - self.served) * surplus)
            return self._scarcity.load(self._demand(free.with_burden(self.burden)))

        if table is who.today:
            self.load, self.burden = self._scarcity.today, free.burden
            self.served = np.ones(len(self._powers))
        else:
            _settle(meeting, self._scarcity.load(self._demand(free)))

    @property
    def free(self) -> Reaction:
        return self._free

    def if_instead(self, leaving: float | None = None, moved: float | None = None) -> Reaction:
        return Crowded(self._free.if_instead(leaving, moved))

    def with_other_prices(self, fees: Numbers, fares: Mapping[int, Numbers]) -> Reaction:
        return Crowded(self._free.with_other_prices(fees, fares))

    @property
    def made(self) -> Numbers:
        return self.use * self.served

    def over_trips(self, by_cell: Numbers) -> Numbers:
        return self._over_requests(by_cell[0] * self.served)

    @cached_property
    def _fares_paid(self) -> Numbers:
        paid = self._as_matrix(self.use * self.table.fares) @ self.served
        return np.asarray(paid).reshape(self.burden.shape)

    @cached_property
    def requests(self) -> Numbers:
        """By column: how many a month, served or not."""
        logged = self.population.members.monthly_trips[0]
        return np.asarray(self._demand(self) * self._scarcity.wanted * logged)

    @property
    def found_a_car(self) -> Numbers:
        """By column: the share of `requests`."""
        return self.served / self._scarcity.wanted

    @property
    def turned_away(self) -> Numbers:
        """By column, a month."""
        return self.requests * np.maximum(1 - self.found_a_car, 0)

    def availability(self, pools: int, served: Numbers | None = None) -> Numbers:
        """For each pool, the share of its requests that are served."""
        found = (self.served if served is None else served) / self._scarcity.wanted
        made, asked = (self._scarcity.pooled.by_pool(self.requests * x, pools) for x in (found, 1))
        return np.asarray(np.divide(made, asked, out=np.ones(pools), where=asked > 0))

    def with_more_cars(self, more: Indices) -> "Crowded":
        """Their cost is left out."""
        cars, other = (
            self.table.cars or Moved(0 * more, 0),
            self._free.with_burden(self._free.burden),
        )
        other.table = replace(self.table, cars=Moved(cars.by_pool + more, cars.cost))
        return Crowded(other)

    def served_with(self, more: Indices) -> Numbers:
        """`served` at the same load, with so many more cars in each pool than this table has."""
        change = more if self._change is None else self._change + more
        return self._scarcity.served(self.load, self._scarcity.pooled.powers_after(change))

    def slopes_of(
        self,
        of_a_member: Numbers,
        paid: float,
        of_a_trip: Numbers | float,
        of_a_request: Numbers | float = 0,
    ) -> Slopes:
        """`of_a_request` counts for each time that a trip is wanted, whether or not it is made.

        What one more trip in demand is worth includes the cars that it takes from others. That
        worth settles as the load does.
        """
        who, scarcity, cells = self.population, self._scarcity, self.table.cells
        slope, surplus = scarcity.slope(self.load, self._powers), who.surplus[0]
        fares = cells.spread(self.members) * self.use
        direct = np.einsum("pti,pti->i", fares, np.broadcast_to(of_a_trip, fares.shape))
        by_demand = by_served = direct

        def passed_on(by_load: Numbers) -> Numbers:
            nonlocal by_demand, by_served
            by_demand = scarcity.by_demand(by_load)
            by_burden = self.by_burden(of_a_member + self._over_requests(by_demand))
            by_served = direct - surplus * (self._uses_by_column @ by_burden.ravel())
            return scarcity.pooled.cover.by_hour(slope * by_served)

        _settle(passed_on, scarcity.pooled.cover.by_hour(slope * direct))
        figure = of_a_member + self._over_requests(by_demand)
        by_burden, by_bill = self.by_burden(figure), self.by_bill(figure)
        fares *= paid * self.served - who.usage_rate * (
            self.served * of_a_trip + (of_a_request + by_demand)
        )
        felt = 1 - (1 - self.served) * who.usage_rate * surplus
        fares += cells.spread(by_burden) * self.use * felt
        fares += cells.spread(by_bill)
        return Slopes((by_burden + by_bill + self.members * paid).sum(axis=1), fares, by_served)

    def _over_requests(self, by_column: Numbers) -> Numbers:
        """`over_trips`, whether or not they find a car."""
        return np.asarray(self._uses @ by_column).reshape(len(self.use), -1)

    def _demand(self, reaction: Reaction) -> Numbers:
        return np.asarray(self._uses_by_column @ reaction.members.ravel())


def _settle(step: Callable[[Numbers], Numbers], value: Numbers) -> None:
    """Call `step` until it returns what it is given.

    Where members react strongly, plain rounds swing ever wider. Aitken's rule damps them.
    """
    share, before = 1.0, None
    for _ in range(_MOST_ROUNDS):
        miss = (step(value) - value).ravel()
        if dot(miss, miss) <= _SETTLED**2 * dot(value.ravel(), value.ravel()):
            return
        if before is not None and (size := dot(miss - before, miss - before)):
            share = float(np.clip(-share * dot(before, miss - before) / size, 0.05, 1.5))
        value, before = value + share * miss.reshape(value.shape), miss
