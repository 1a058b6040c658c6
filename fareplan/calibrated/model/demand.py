"""The members as the model sees them: what today's table costs them, and how they weigh another.

Arrays are by plan, and then by member or by cell. All money is per month.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fareplan.calibrated.model.logit import MEMBERS_IN_A_BLOCK, choice_shares, log_sum
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.scarcity import Scarcity
from fareplan.cores import blocks_of, for_each
from fareplan.pricing.billing.trips import Mask, Numbers

SMALLEST_BILL = 0.01  # so that a member whose bill is 0 under every plan has shares of it
_FEWEST_DRAWN = 150
_MOST_SURPLUS = 3  # of a lost trip, in fares; our assumption
# What a population has worked out, by the fields that `but` may change and that it depends on.
_OF_THE_CHOICE = {"may_choose", "constants", "price_sensitivity"}
_DEPENDS_ON = {
    "_today_utilities": _OF_THE_CHOICE,
    "today_burden": _OF_THE_CHOICE,
    "_appeal": _OF_THE_CHOICE,
    "scarcity": _OF_THE_CHOICE | {"moved", "comes_back"},
}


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
    moved: float  # the share of them who have reconsidered, in a mean month of the horizon
    trip_costs: Numbers  # of the logged trips; like the next, as the prices that would cover them
    member_cost: float
    kept: float = 1  # the share of a price that is left after tax
    overhead: float = 0  # the costs that no member or trip moves, such as those of today's cars
    comes_back: float = 0  # r, of those who find no car

    def share_with(self, other: "Population") -> None:
        """Of the same members and table: hold once what no belief moves, to spare memory."""
        for name in ("trip_costs", "own_fares", "mean_fares"):
            if np.array_equal(theirs := getattr(other, name), getattr(self, name)):
                vars(self)[name] = theirs

    def but(self, **changes: Any) -> "Population":
        """With another choice, η, pace or patience. What does not depend on those is kept."""
        other = copy(self)
        vars(other).update(changes)
        for name, fields in _DEPENDS_ON.items():
            if not fields.isdisjoint(changes):
                vars(other).pop(name, None)
        return other

    @cached_property
    def own_fares(self) -> Numbers:
        """V0: what the logged trips cost when they were made."""
        faced = self.members.faced_fares
        by_plan = self.today.fares if faced is None else faced
        fares: Numbers = np.einsum(
            "pi,pti->ti", self.members.cells.by_column(self.on_plan), by_plan
        )
        return fares

    @cached_property
    def mean_fares(self) -> Numbers:
        """Vm, over the plans that a member may take."""
        is_open = self.members.cells.spread(self.members.may_take.astype(float))
        return np.asarray(np.einsum("pti,pti->ti", self.today.fares, is_open) / is_open.sum(axis=0))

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
        return self.table_burden(self._today_utilities, self.may_choose)

    @cached_property
    def _today_utilities(self) -> Numbers:
        return self.utilities(self.today, self.burden(self.today)[1])

    @property
    def surplus(self) -> Numbers:
        """What it costs a member to find no car for a cell's trips."""
        return self.mean_fares / max(self.usage_sensitivity, 1 / _MOST_SURPLUS)

    @cached_property
    def scarcity(self) -> Scarcity:
        members, shares = self.members, choice_shares(self._today_utilities, self.may_choose)
        assert members.pooled
        on_plans = members.weight * (self.moved * shares + (1 - self.moved) * self.on_plan)
        demand = np.einsum("pti,pti->i", members.cells.spread(on_plans), self._usage_today[0])
        return Scarcity(members.pooled, self.comes_back, members.monthly_trips[0], demand)

    def burden(self, table: Priced) -> tuple[Numbers, Numbers]:
        """`use`, and what each plan then costs a member."""
        use, felt = self._usage_today if table is self.today else self.usage(table.fares)
        return use, table.fees[:, None] + felt

    def utilities(self, table: Priced, burden: Numbers) -> Numbers:
        """u."""
        constants = self.constants[list(table.today_place)]
        return np.asarray(constants[:, None] - self.price_sensitivity * burden / self.bill_size)

    def table_burden(self, utilities: Numbers, is_open: Mask) -> Numbers:
        """B: what a table as a whole costs a member. It rises with every price.

        Only its changes count, so it is measured from the appeal of today's plans. It is then the
        burden itself where all of them have the same.
        """
        lost = self._appeal - log_sum(utilities, is_open)
        return np.asarray(lost * self.bill_size / self.price_sensitivity)

    @cached_property
    def _appeal(self) -> Numbers:
        return log_sum(self.constants[:, None], self.may_choose)

    def usage(self, fares: Numbers) -> tuple[Numbers, Numbers]:
        """`use`, and what all the trips then cost the member, those given up included."""
        use, felt = np.empty(fares.shape), np.empty((*fares.shape[:-2], fares.shape[-1]))
        own, rate = self.own_fares, self.usage_rate
        is_fixed, inverse_rate, own_total = self._is_fixed, self._inverse_rate, self._own_total

        def fill(some: slice) -> None:
            more = fares[..., some] - own[:, some]
            fixed = np.einsum("...ti,ti->...i", more, is_fixed[:, some]) + own_total[some]
            more *= rate[:, some]
            change = np.expm1(np.negative(more, out=more), out=more)
            felt[..., some] = fixed - np.einsum("...ti,ti->...i", change, inverse_rate[:, some])
            np.add(change, 1, out=use[..., some])

        for_each(fill, blocks_of(fares.shape[-1], MEMBERS_IN_A_BLOCK))
        return use, self.members.cells.by_member(felt)

    @cached_property
    def _usage_today(self) -> tuple[Numbers, Numbers]:
        return self.usage(self.today.fares)

    @cached_property
    def _own_total(self) -> Numbers:
        own = self.own_fares
        return np.asarray(own[0] if len(own) == 1 else own.sum(axis=0))

    @cached_property
    def _is_fixed(self) -> Mask:
        """Where the trips do not react to their fares."""
        return self.usage_rate <= 0

    @cached_property
    def _inverse_rate(self) -> Numbers:
        rate = self.usage_rate
        return np.asarray(np.divide(1, rate, out=np.zeros_like(rate), where=rate > 0))

    def sample(self, trips: int, matching: Numbers | None = None) -> "Population":
        """Weighted members who have about so many trips in all. Large bills are drawn more often.

        The draw is systematic, in the order of the members' plans and bills, and needs no seed.
        `matching` has rows of figures by member, whose totals the sample then gets exactly right.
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
        weight *= members.weight.sum() / weight.sum()
        if matching is not None:
            totals = np.einsum("ki,i->k", matching, members.weight)
            give = weight / bills[chosen].clip(np.median(bills))
            weight = _weights_that_give(totals, matching[:, chosen], weight, give)
        return self.among(members.only(chosen, weight))

    def among(self, few: Members) -> "Population":
        """`few` are its members, or were drawn from them."""
        if few is self.members:
            return self
        assert few.drawn_from
        more, chosen = few.drawn_from
        who, columns = self.among(more), more.columns_of(chosen)
        return replace(
            who,
            members=few,
            today=replace(who.today, fares=who.today.fares.take(columns, -1), cells=few.cells),
            on_plan=who.on_plan[:, chosen],
            may_choose=who.may_choose[:, chosen],
            trip_costs=who.trip_costs.take(columns, -1),
        )


def _weights_that_give(
    totals: Numbers, figures: Numbers, weight: Numbers, give: Numbers
) -> Numbers:
    """A regression estimator: the least change of the weights, each relative to its `give`.

    A weight that would fall below 0 stays there, and the others make up for it.
    """
    while True:
        missed = totals - np.einsum("ki,i->k", figures, weight)
        multipliers = np.linalg.lstsq(np.einsum("ki,li->kl", figures * give, figures), missed)[0]
        weight = weight + give * np.einsum("k,ki->i", multipliers, figures)
        if (weight >= 0).all():
            return np.asarray(weight)
        weight, give = np.maximum(weight, 0), give * (weight > 0)
