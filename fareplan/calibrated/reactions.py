"""The three reactions to a table: how much members drive, which plan they take, whether they stay.

Arrays are [plan, trip type, member], less the axes that they do not have. All money is per month.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fareplan.calibrated.logit import Mask, choice_shares, log_sum
from fareplan.calibrated.members import Members
from fareplan.calibrated.priced import Priced
from fareplan.pricing.fares import Numbers, dot

SMALLEST_BILL = 0.01  # so that a member whose bill is 0 under every plan has shares of it
_FEWEST_DRAWN = 150


@dataclass(frozen=True, eq=False)
class Population:
    """The members, with what today's table costs them and how they react to another."""

    members: Members
    today: Priced
    on_plan: Numbers  # [today's plan, member]: 1 for their own plan, or their chances of each
    may_choose: Mask  # [today's plan, member]
    constants: Numbers  # δ of today's plans
    price_sensitivity: float  # κ
    usage_sensitivity: float  # ε, which is minus the usage elasticity
    leaving_sensitivity: float  # η
    trip_costs: Numbers  # of the logged trips
    member_cost: float

    @cached_property
    def own_fares(self) -> Numbers:
        """V0."""
        fares: Numbers = np.einsum("pi,pti->ti", self.on_plan, self.today.fares)
        return fares

    @cached_property
    def mean_fares(self) -> Numbers:
        """Vm, over the plans that a member may take."""
        is_open = self.members.may_take
        fares: Numbers = (self.today.fares * is_open[:, None]).sum(axis=0) / is_open.sum(axis=0)
        return fares

    @cached_property
    def bill_size(self) -> Numbers:
        """S."""
        is_open = self.members.may_take
        size = (self.today.bills * is_open).sum(axis=0) / is_open.sum(axis=0)
        return np.asarray(np.maximum(size, SMALLEST_BILL))

    @cached_property
    def usage_rate(self) -> Numbers:
        """ε / Vm: the share of its trips that a cell loses for each unit that they cost more."""
        mean = self.mean_fares
        rate: Numbers = np.divide(
            self.usage_sensitivity, mean, out=np.zeros_like(mean), where=mean > 1e-9
        )
        return rate

    @cached_property
    def own_bills(self) -> Numbers:
        bills: Numbers = (self.on_plan * self.today.bills).sum(axis=0)
        return bills

    @cached_property
    def today_burden(self) -> Numbers:
        """B under today's table."""
        return Reaction(self, self.today).table_burden

    def usage(self, fares: Numbers) -> tuple[Numbers, Numbers]:
        """`use`, and what the trips then cost the member, those given up included."""
        rate = self.usage_rate
        lost = -np.expm1((self.own_fares - fares) * rate)
        reacts = rate > 0
        return 1 - lost, np.where(reacts, self.own_fares + lost / np.where(reacts, rate, 1), fares)

    def sample(self, trips: int) -> "Population":
        """Weighted members who have about so many trips in all. Large bills are drawn more often.

        The draw is systematic, in the order of the members' plans and bills, and needs no seed.
        """
        members, bills = self.members, self.bill_size
        if len(members.trips) + len(members) <= 1.5 * trips:
            return self
        importance = members.weight * (bills + np.average(bills, weights=members.weight))
        work = np.bincount(members.traveller, minlength=len(members)) + 1
        chance = importance * trips / (importance * work).sum()
        chance = np.minimum(chance * max(_FEWEST_DRAWN / chance.sum(), 1), 1)
        order = np.lexsort((bills, members.plan))
        chosen = np.sort(order[np.diff(np.floor(np.cumsum(chance[order]) + 0.5), prepend=0) > 0])
        weight = members.weight[chosen] / chance[chosen]
        return replace(
            self,
            members=members.only(chosen, weight * members.weight.sum() / weight.sum()),
            today=replace(self.today, fares=np.ascontiguousarray(self.today.fares[..., chosen])),
            on_plan=self.on_plan[:, chosen],
            may_choose=self.may_choose[:, chosen],
            trip_costs=np.ascontiguousarray(self.trip_costs[:, chosen]),
        )


@dataclass(frozen=True)
class Slopes:
    """How a figure changes with each fee and fare of a `Priced` table."""

    fees: Numbers
    fares: Numbers


class Reaction:
    """What the members do under one table."""

    def __init__(self, population: Population, table: Priced) -> None:
        self.population, self.table = population, table
        self.use, felt = population.usage(table.fares)
        self.burden: Numbers = table.fees[:, None] + felt.sum(axis=1)

    @cached_property
    def utilities(self) -> Numbers:
        """u."""
        who = self.population
        constants = who.constants[list(self.table.today_place)]
        return np.asarray(constants[:, None] - who.price_sensitivity * self.burden / who.bill_size)

    @cached_property
    def _is_preferred(self) -> Mask:
        """Of a plan and its variants, a member would take the one with the lowest burden."""
        places, preferred = np.array(self.table.today_place), np.ones(self.burden.shape, bool)
        for place in {places[p] for p in self.table.variants}:
            rivals = np.flatnonzero(places == place)
            preferred[rivals] = rivals[:, None] == rivals[self.burden[rivals].argmin(axis=0)]
        return preferred

    @cached_property
    def _is_open(self) -> Mask:
        is_open: Mask = self.population.may_choose[list(self.table.today_place)]
        return is_open & self._is_preferred

    @cached_property
    def is_stranded(self) -> Mask:
        """Members whom the table leaves no plan that they may choose. They all leave."""
        return np.asarray(~self._is_open.any(axis=0))

    @cached_property
    def shares(self) -> Numbers:
        """q."""
        return choice_shares(self.utilities, self._is_open | self.is_stranded)

    @cached_property
    def table_burden(self) -> Numbers:
        """B: what the table as a whole costs a member. It rises with every price.

        Only its changes count, so it is measured from the appeal of today's plans. It is then the
        burden itself where all of them have the same.
        """
        who = self.population
        appeal = log_sum(who.constants[:, None], who.may_choose)
        worth = log_sum(self.utilities, self._is_open | self.is_stranded)
        return np.asarray((appeal - worth) * who.bill_size / who.price_sensitivity)

    @cached_property
    def stay(self) -> Numbers:
        return self._stay_at(self.population.leaving_sensitivity)

    def profit_at(self, leaving_sensitivity: float) -> float:
        """With another η."""
        staying = self.population.members.weight * self._stay_at(leaving_sensitivity)
        return dot(staying, (self.shares * self.margins).sum(axis=0))

    def _stay_at(self, leaving_sensitivity: float) -> Numbers:
        who = self.population
        rise = (self.table_burden - who.today_burden) / who.bill_size
        stay = 2 / (1 + np.exp(np.minimum(2 * leaving_sensitivity * rise, 700)))
        return np.where(self.is_stranded, 0, stay)

    @cached_property
    def members(self) -> Numbers:
        """[plan, member]: how many members on each plan one logged member turns into."""
        return self.population.members.weight * self.stay * self.shares

    @cached_property
    def leavers(self) -> Numbers:
        return self.population.members.weight * np.maximum(1 - self.stay, 0)

    @cached_property
    def joiners(self) -> Numbers:
        """New members, each like the logged one whom they are counted under."""
        return self.population.members.weight * np.maximum(self.stay - 1, 0)

    @cached_property
    def on_own_plan(self) -> Numbers:
        """[plan, member]: where they are until they choose again. Nowhere, if their plan is gone.

        Where a plan's name is gone, its variants take its members over.
        """
        places, variants = list(self.table.today_place), self.table.variants
        on_it: Numbers = self.population.on_plan[places]
        named = {place for p, place in enumerate(places) if p not in variants}
        for p in variants:
            on_it[p] *= 0 if places[p] in named else self._is_preferred[p]
        return on_it

    @cached_property
    def bills_if_nothing_changes(self) -> Numbers:
        """For the logged trips, on a member's own plan. If that is gone, on the plan they take."""
        on_plan = self.on_own_plan
        if len(set(self.table.today_place)) < len(self.population.on_plan):
            on_plan = on_plan + (1 - on_plan.sum(axis=0)) * self.shares
        bills: Numbers = (on_plan * self.table.bills).sum(axis=0)
        return bills

    @cached_property
    def bill_rises(self) -> Numbers:
        """Of `bills_if_nothing_changes`, as shares of today's bills."""
        today = self.population.own_bills
        return (self.bills_if_nothing_changes - today) / np.maximum(today, SMALLEST_BILL)

    @cached_property
    def margins(self) -> Numbers:
        """What a member on each plan brings in."""
        on_trips = (self.use * (self.table.fares - self.population.trip_costs)).sum(axis=1)
        margins: Numbers = self.table.fees[:, None] - self.population.member_cost + on_trips
        return margins

    @property
    def profit(self) -> float:
        return self.total(self.margins)

    def total(self, of_a_member: Numbers) -> float:
        return dot(self.members.ravel(), of_a_member.ravel())

    def driven(self, logged: Numbers) -> Numbers:
        """What becomes of a logged monthly total, such as trips, summed over members."""
        totals: Numbers = (self.members[:, None] * self.use * logged).sum(axis=2)
        return totals

    def profit_slopes(self) -> Slopes:
        who = self.population
        by_fare = self.use * (1 - who.usage_rate * (self.table.fares - who.trip_costs))
        return self._slopes(self.margins, by_fee=1, by_fare=by_fare)

    def member_slopes(self) -> Slopes:
        return self._slopes(np.ones_like(self.burden), by_fee=0, by_fare=np.zeros_like(self.use))

    def trip_slopes(self, trip_type: int) -> Slopes:
        trips = self.use[:, trip_type] * self.population.members.monthly_trips[trip_type]
        by_fare = np.zeros_like(self.use)
        by_fare[:, trip_type] = -self.population.usage_rate[trip_type] * trips
        return self._slopes(trips, by_fee=0, by_fare=by_fare)

    def _slopes(self, of_a_member: Numbers, by_fee: float, by_fare: Numbers) -> Slopes:
        """Of `total(of_a_member)`, given how that figure itself moves with the fee and fares.

        The rest comes through the burden, which moves the choice of plan and who stays.
        """
        who = self.population
        mean = (self.shares * of_a_member).sum(axis=0)
        switching = who.price_sensitivity / who.bill_size
        leaving = who.leaving_sensitivity * (2 - self.stay) / who.bill_size
        by_burden = -switching * (of_a_member - mean) - leaving * mean
        return Slopes(
            fees=(self.members * (by_burden + by_fee)).sum(axis=1),
            fares=self.members[:, None] * (by_burden[:, None] * self.use + by_fare),
        )
