"""The three reactions to a table: how much members drive, which plan they take, whether they stay.

Arrays are by plan, and then by member or by cell. All money is per month.
"""

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fareplan.calibrated.model.demand import SMALLEST_BILL, Population
from fareplan.calibrated.model.logit import choice_shares
from fareplan.calibrated.model.pace import SHOCK_STARTS, SHOCK_WAKES_ALL
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.billing.trips import Indices, Mask, Numbers, dot
from fareplan.pricing.plans.plan import Plan

_BLUR = 0.01  # of a member's bill
# What a reaction has worked out that depends on its η or its pace.
_AFTER_THE_CHOICE = (
    "stay",
    "members",
    "leavers",
    "joiners",
    "_asleep",
    "_reconsidering",
    "_waking",
)


@dataclass(frozen=True)
class Slopes:
    """How a figure changes with each fee and fare of a `Priced` table."""

    fees: Numbers
    fares: Numbers
    served: Numbers | None = None  # and with each booking's chance of a car, where those are scarce
    spending: float = 0  # and with what more cars cost


class Reaction:
    """What the members do under one table."""

    use: Numbers
    burden: Numbers

    def __init__(self, population: Population, table: Priced) -> None:
        self.population, self.table = population, table
        self.use, self.burden = population.burden(table)

    @property
    def free(self) -> "Reaction":
        """As it would be if every booking kept today's chance of a car."""
        return self

    @property
    def made(self) -> Numbers:
        """`use`, as far as there are cars for it."""
        return self.use

    def over_trips(self, by_cell: Numbers) -> Numbers:
        """[plan, member]: the sum of a figure of the logged trips, as often as they are made."""
        return self.table.cells.by_member(np.einsum("pti,ti->pi", self.use, by_cell))

    def if_instead(self, leaving: float | None = None, moved: float | None = None) -> "Reaction":
        """With another η or pace. What members drive and choose is not worked out again."""
        # First, so that all copies share them.
        _ = self.shares, self.table_burden, self.margins, self.population.today_burden
        other = copy(self)
        for name in _AFTER_THE_CHOICE:
            vars(other).pop(name, None)
        changes = {"leaving_sensitivity": leaving, "moved": moved}
        other.population = self.population.but(
            **{k: x for k, x in changes.items() if x is not None}
        )
        return other

    def with_burden(self, burden: Numbers) -> "Reaction":
        other = object.__new__(Reaction)
        other.population, other.table = self.population, self.table
        other.use, other.burden = self.use, burden
        return other

    def with_plan(self, p: int, plan: Plan, fares: Numbers | None = None) -> "Reaction":
        """With one plan replaced. `fares` are its monthly fares, if the caller has them."""
        fees = self.table.fees.copy()
        fees[p] = plan.registration_fee
        fares = self.population.members.monthly_fares(plan) if fares is None else fares
        return self.with_other_prices(fees, {p: fares})

    def with_other_prices(self, fees: Numbers, fares: Mapping[int, Numbers]) -> "Reaction":
        """`fares` are by plan. The work on the other plans is not done again."""
        other = self.with_burden(self.burden + (fees - self.table.fees)[:, None])
        other.table = replace(self.table, fees=fees, fares=self.table.fares.copy())
        other.use = self.use.copy()
        for p, own in fares.items():
            other.table.fares[p] = own
            other.use[p], felt = self.population.usage(own)
            other.burden[p] = fees[p] + felt
        return other

    @cached_property
    def utilities(self) -> Numbers:
        utilities = self.population.utilities(self.table, self.burden)
        for rivals, worth, log_shares in self._nests(utilities):
            utilities[rivals] = worth + log_shares
        return utilities

    def _nests(self, utilities: Numbers) -> Iterator[tuple[list[int], Numbers, Numbers]]:
        """Of a blurred table: rival plans, their utility together, and the log of each's share."""
        scale = _BLUR * self.population.price_sensitivity
        for rivals in self.table.rivals if self.table.is_blurred else ():
            together = np.logaddexp.reduce(own := utilities[rivals] / scale)
            yield rivals, scale * together, own - together

    @cached_property
    def _is_preferred(self) -> Mask:
        """Of a plan and its variants, a member would take the one with the lowest burden."""
        preferred = np.ones(self.burden.shape, bool)
        for rivals in map(np.array, self.table.rivals):
            preferred[rivals] = rivals[:, None] == rivals[self.burden[rivals].argmin(axis=0)]
        return preferred

    @cached_property
    def _is_open(self) -> Mask:
        is_open: Mask = self.population.may_choose[list(self.table.today_place)]
        return is_open if self.table.is_blurred else is_open & self._is_preferred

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
        """B."""
        return self.population.table_burden(self.utilities, self._is_open | self.is_stranded)

    @cached_property
    def stay(self) -> Numbers:
        who = self.population
        rise = (self.table_burden - who.today_burden) / who.bill_size
        stay = 2 / (1 + np.exp(np.minimum(2 * who.leaving_sensitivity * rise, 700)))
        return np.where(self.is_stranded, 0, stay)

    @cached_property
    def members(self) -> Numbers:
        """[plan, member]: how many members on each plan one logged member turns into."""
        return self.members_if(self.stay)

    def members_if(self, stay: Numbers) -> Numbers:
        choosing = self._reconsidering * stay * self.shares
        return choosing if self.population.moved == 1 else choosing + self._asleep

    @cached_property
    def _asleep(self) -> Numbers:
        """[plan, member]: those who have not reconsidered yet, and only drive more or less."""
        who = self.population
        shocked = np.clip(self._shock, 0, 1)
        return np.asarray(who.members.weight * (1 - who.moved) * self.on_own_plan * (1 - shocked))

    @cached_property
    def _reconsidering(self) -> Numbers:
        weight = self.population.members.weight
        return weight if self.population.moved == 1 else weight - self._asleep.sum(axis=0)

    @cached_property
    def _shock(self) -> Numbers:
        """[plan, member]: 0 where the rise in a bill starts to wake them, 1 where it wakes all."""
        rise = (self.table.bills - self._bills_today) / np.maximum(self._bills_today, SMALLEST_BILL)
        return np.asarray((rise - SHOCK_STARTS) / (SHOCK_WAKES_ALL - SHOCK_STARTS))

    @cached_property
    def _bills_today(self) -> Numbers:
        bills: Numbers = self.population.today.bills[list(self.table.today_place)]
        return bills

    @cached_property
    def leavers(self) -> Numbers:
        return self._reconsidering * np.maximum(1 - self.stay, 0)

    @cached_property
    def joiners(self) -> Numbers:
        """New members, each like the logged one whom they are counted under."""
        return self._reconsidering * np.maximum(self.stay - 1, 0)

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
    def by_bill_rise(self) -> Indices:
        return np.argsort(self.bill_rises)

    @cached_property
    def _fares_paid(self) -> Numbers:
        return self.table.cells.by_member(np.einsum("pti,pti->pi", self.use, self.table.fares))

    @property
    def paid(self) -> Numbers:
        """By a member on each plan."""
        return np.asarray(self.table.fees[:, None] + self._fares_paid)

    @cached_property
    def margins(self) -> Numbers:
        """What a member on each plan brings in."""
        on_trips = self._fares_paid - self.over_trips(self.population.trip_costs)
        margins: Numbers = self.table.fees[:, None] - self.population.member_cost + on_trips
        return self.population.kept * margins

    @property
    def overhead(self) -> float:
        return self.population.overhead + (self.table.cars.cost if self.table.cars else 0)

    @property
    def profit(self) -> float:
        return self.total(self.margins) - self.overhead

    def total(self, of_a_member: Numbers) -> float:
        return dot(self.members.ravel(), of_a_member.ravel())

    @property
    def driving(self) -> Numbers:
        """By plan and cell: how many times its logged trips are made."""
        return np.asarray(self.table.cells.spread(self.members) * self.made)

    def slopes_of(self, of_a_member: Numbers, paid: float, of_a_trip: Numbers | float) -> Slopes:
        """Of `total(of_a_member)`, a figure that has `paid` times the fee in it, and `of_a_trip`
        for each time that a cell's trips are made. That in turn has `paid` times their fares.

        The rest comes through the burden, which moves the choice of plan and who stays, and
        through the bill, which wakes members up.
        """
        spread = self.table.cells.spread
        by_burden, by_bill = self.by_burden(of_a_member), self.by_bill(of_a_member)
        by_fare = self.use * (paid - self.population.usage_rate * of_a_trip)
        return Slopes(
            fees=(by_burden + by_bill + self.members * paid).sum(axis=1),
            fares=spread(by_burden) * self.use + spread(by_bill) + spread(self.members) * by_fare,
        )

    def by_burden(self, of_a_member: Numbers) -> Numbers:
        who, mean = self.population, (self.shares * of_a_member).sum(axis=0)
        switching = who.price_sensitivity / who.bill_size
        leaving = who.leaving_sensitivity * (2 - self.stay) / who.bill_size
        by_burden: Numbers = -switching * (of_a_member - mean) - leaving * mean
        if self.table.is_blurred:
            for rivals, _, log_shares in self._nests(who.utilities(self.table, self.burden)):
                above = of_a_member[rivals] - (np.exp(log_shares) * of_a_member[rivals]).sum(axis=0)
                by_burden[rivals] += above * (switching - 1 / (_BLUR * who.bill_size))
        by_burden *= self._reconsidering * self.stay * self.shares
        return by_burden

    def by_bill(self, of_a_member: Numbers) -> Numbers:
        if self.population.moved == 1:
            return np.zeros_like(self.burden)
        mean = (self.shares * of_a_member).sum(axis=0)
        return np.asarray(self._waking * (self.stay * mean - of_a_member))

    @cached_property
    def _waking(self) -> Numbers:
        """[plan, member]: how many of those asleep wake for each unit that their bill rises."""
        who, span = self.population, SHOCK_WAKES_ALL - SHOCK_STARTS
        asleep = who.members.weight * (1 - who.moved) * self.on_own_plan
        is_waking = (self._shock > 0) & (self._shock < 1)
        return np.asarray(
            asleep * is_waking / (span * np.maximum(self._bills_today, SMALLEST_BILL))
        )
