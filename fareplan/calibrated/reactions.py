"""The three reactions to a table: how much members drive, which plan they take, whether they stay.

Arrays are [plan, trip type, member], less the axes that they do not have. All money is per month.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fareplan.calibrated.logit import Mask, choice_shares
from fareplan.calibrated.members import Members
from fareplan.pricing.fares import Numbers, dot
from fareplan.pricing.plan import Plan, plan_names

SMALLEST_BILL = 0.01  # so that a member whose bill is 0 under every plan has shares of it
_FEWEST_DRAWN = 150


@dataclass(frozen=True, eq=False)
class Priced:
    """A table, as what it would bill for the logged trips."""

    fees: Numbers  # [plan]
    fares: Numbers  # V
    today_place: Sequence[int | None]  # of each plan; None for a new one

    @property
    def bills(self) -> Numbers:
        bills: Numbers = self.fees[:, None] + self.fares.sum(axis=1)
        return bills

    def scaled(self, factor: float) -> "Priced":
        """With every price moved by the same share, which moves every fare by that share."""
        return Priced(self.fees * factor, self.fares * factor, self.today_place)


def priced(members: Members, plans: Sequence[Plan], today: Sequence[Plan]) -> Priced:
    fees = np.array([plan.registration_fee for plan in plans])
    fares = np.array([members.monthly_fares(plan) for plan in plans])
    return Priced(fees, fares, today_places(plans, today))


def today_places(plans: Sequence[Plan], today: Sequence[Plan]) -> list[int | None]:
    """Plans are today's by their names. One without a name is today's plan in the same place."""
    names = plan_names(today)
    unclaimed = {p for p, name in enumerate(names) if all(plan.name != name for plan in plans)}
    return [
        names.index(plan.name)
        if plan.name in names
        else (p if p in unclaimed and plan.name in (None, "", f"Plan {p + 1}") else None)
        for p, plan in enumerate(plans)
    ]


@dataclass(frozen=True, eq=False)
class Population:
    """The members, with what today's table costs them and how they react to another."""

    members: Members
    today: Priced
    on_plan: Numbers  # [today's plan, member]: 1 for their own plan, or their chances of each
    may_choose: Mask  # [today's plan, member]
    constants: Numbers  # δ of today's plans
    new_plan_constant: float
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
        return Reaction(self, self.today).expected_burden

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
        who = self.population
        places = self.table.today_place
        constants = [who.new_plan_constant if p is None else who.constants[p] for p in places]
        relative_burden = self.burden / who.bill_size
        return np.asarray(np.array(constants)[:, None] - who.price_sensitivity * relative_burden)

    @cached_property
    def shares(self) -> Numbers:
        """q. Members whose plans are all gone choose among the plans that are left."""
        may_choose, everybody = self.population.may_choose, np.ones(self.burden.shape[1], bool)
        places = self.table.today_place
        is_open = np.array([everybody if p is None else may_choose[p] for p in places])
        return choice_shares(self.utilities, is_open | ~is_open.any(axis=0))

    @cached_property
    def expected_burden(self) -> Numbers:
        """B."""
        burden: Numbers = (self.shares * self.burden).sum(axis=0)
        return burden

    @cached_property
    def stay(self) -> Numbers:
        return self._stay_at(self.population.leaving_sensitivity)

    def profit_at(self, leaving_sensitivity: float) -> float:
        """With another η."""
        staying = self.population.members.weight * self._stay_at(leaving_sensitivity)
        return dot(staying, (self.shares * self.margins).sum(axis=0))

    def _stay_at(self, leaving_sensitivity: float) -> Numbers:
        who = self.population
        rise = (self.expected_burden - who.today_burden) / who.bill_size
        stay: Numbers = 2 / (1 + np.exp(np.minimum(2 * leaving_sensitivity * rise, 700)))
        return stay

    @cached_property
    def members(self) -> Numbers:
        """[plan, member]: how many members on each plan one logged member turns into."""
        return self.population.members.weight * self.stay * self.shares

    @cached_property
    def bills_if_nothing_changes(self) -> Numbers:
        """For the logged trips, on a member's own plan. If that is gone, on the plan they take."""
        bills, places = self.table.bills, list(self.table.today_place)
        after_a_move = (self.shares * bills).sum(axis=0) if self._drops_a_plan else 0
        by_own_plan = (
            on_it * (bills[places.index(p)] if p in places else after_a_move)
            for p, on_it in enumerate(self.population.on_plan)
        )
        return sum(by_own_plan, np.zeros(bills.shape[1]))

    @cached_property
    def bill_rises(self) -> Numbers:
        """Of `bills_if_nothing_changes`, as shares of today's bills."""
        today = self.population.own_bills
        return (self.bills_if_nothing_changes - today) / np.maximum(today, SMALLEST_BILL)

    @property
    def _drops_a_plan(self) -> bool:
        return not set(range(len(self.population.on_plan))) <= set(self.table.today_place)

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
        expected_by_burden = 1 - switching * (self.burden - self.expected_burden)  # over q
        by_burden = -switching * (of_a_member - mean) - leaving * mean * expected_by_burden
        return Slopes(
            fees=(self.members * (by_burden + by_fee)).sum(axis=1),
            fares=self.members[:, None] * (by_burden[:, None] * self.use + by_fare),
        )
