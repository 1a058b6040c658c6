"""Figures of a table's outcome, each with its slopes. Any can be the goal, or be held by a rule."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from fareplan.calibrated.model.demand import SMALLEST_BILL, Population
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.pricing.billing.trips import Numbers, dot

PROTECTED_SHARE = 0.95  # of the members, whose bills rise by no more than `BILL_RISE`
_NEIGHBOURS = 0.01  # of the members: the spread of the weights around that percentile


class Measure(ABC):
    @abstractmethod
    def value(self, reaction: Reaction) -> float: ...

    def smooth_value(self, reaction: Reaction) -> float:
        """Close to `value`, and smooth enough to climb by."""
        return self.value(reaction)

    @abstractmethod
    def slopes(self, reaction: Reaction) -> Slopes:
        """Of `smooth_value`, for a table of today's plans in their order."""

    @abstractmethod
    def scale(self, who: Population) -> float:
        """A usual size, in units of which the search weighs it against other measures."""


@dataclass(frozen=True)
class Takings(Measure):
    """Without tax: the revenue, or after the costs the profit."""

    after_costs: bool

    def value(self, reaction: Reaction) -> float:
        return reaction.total(self._of_a_member(reaction))

    def slopes(self, reaction: Reaction) -> Slopes:
        who = reaction.population
        earned = reaction.table.fares - (who.trip_costs if self.after_costs else 0)
        by_fare = reaction.use * (1 - who.usage_rate * earned)
        return reaction.slopes_of(self._of_a_member(reaction), who.kept, who.kept * by_fare)

    def scale(self, who: Population) -> float:
        return float((who.members.weight * who.bill_size).sum())

    def _of_a_member(self, reaction: Reaction) -> Numbers:
        return reaction.margins if self.after_costs else reaction.population.kept * reaction.paid


class _Members(Measure):
    def value(self, reaction: Reaction) -> float:
        return float(reaction.members.sum())

    def slopes(self, reaction: Reaction) -> Slopes:
        return reaction.slopes_of(np.ones_like(reaction.burden), 0, np.zeros_like(reaction.use))

    def scale(self, who: Population) -> float:
        return float(who.members.weight.sum())


@dataclass(frozen=True)
class TripsMade(Measure):
    trip_type: int | None = None  # None for all

    def value(self, reaction: Reaction) -> float:
        return reaction.total(reaction.population.members.cells.total(self._made(reaction)))

    def slopes(self, reaction: Reaction) -> Slopes:
        who, made = reaction.population, self._made(reaction)
        return reaction.slopes_of(who.members.cells.total(made), 0, -who.usage_rate * made)

    def scale(self, who: Population) -> float:
        return dot(who.members.weight, who.members.cells.total(who.members.monthly_trips))

    def _made(self, reaction: Reaction) -> Numbers:
        members = reaction.population.members
        counts = self.trip_type is None or members.cells.trip_type == self.trip_type
        return np.asarray(reaction.use * (members.monthly_trips * counts))


class _BillRise(Measure):
    """For the same trips, as a share: the rise that 95% of the members do not exceed."""

    def value(self, reaction: Reaction) -> float:
        rises, weight = reaction.bill_rises, reaction.population.members.weight
        return float(np.quantile(rises, PROTECTED_SHARE, weights=weight, method="inverted_cdf"))

    def smooth_value(self, reaction: Reaction) -> float:
        return dot(self._around_the_percentile(reaction), reaction.bill_rises)

    def slopes(self, reaction: Reaction) -> Slopes:
        who, near = reaction.population, self._around_the_percentile(reaction)
        by_bill = who.on_plan * near / np.maximum(who.own_bills, SMALLEST_BILL)
        by_fare = np.broadcast_to(who.members.cells.spread(by_bill), reaction.use.shape)
        return Slopes(by_bill.sum(axis=1), by_fare)

    def scale(self, who: Population) -> float:
        return 1

    def _around_the_percentile(self, reaction: Reaction) -> Numbers:
        """The member at the percentile keeps changing, so their neighbours get weights too."""
        order, weight = reaction.by_bill_rise, reaction.population.members.weight
        ends = np.append(0, np.cumsum(weight[order])) / weight.sum()
        near = np.empty_like(weight)
        near[order] = np.diff(np.tanh((ends - PROTECTED_SHARE) / _NEIGHBOURS))
        return np.asarray(near / near.sum())


PROFIT, REVENUE = Takings(after_costs=True), Takings(after_costs=False)
MEMBERS, TRIPS, BILL_RISE = _Members(), TripsMade(), _BillRise()
