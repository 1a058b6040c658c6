"""Figures of a table's outcome, each with its slopes. Any can be the goal, or be held by a rule."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from fareplan.calibrated.model.crowding import Crowded
from fareplan.calibrated.model.demand import SMALLEST_BILL, Population
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.pricing.billing.trips import Indices, Mask, Numbers, dot

PROTECTED_SHARE = 0.95  # of the members, whose bills rise by no more than `BILL_RISE`
_NEIGHBOURS = 0.01  # of the members: the spread of the weights around that percentile
_NEAR_AVAILABILITY = 0.001


class Measure(ABC):
    @abstractmethod
    def value(self, reaction: Reaction) -> float: ...

    def smooth_value(self, reaction: Reaction) -> float:
        """Close to `value`, and smooth enough to climb by."""
        return self.value(reaction)

    @abstractmethod
    def slopes(self, reaction: Reaction) -> Slopes:
        """Of `smooth_value`, where the table has no rival plans or is blurred."""

    @abstractmethod
    def scale(self, who: Population) -> float:
        """A usual size, in units of which the search weighs it against other measures."""

    def roughly(self) -> "Measure":
        """A quicker one that bends much alike, for a search that corrects its value and slopes."""
        return self

    def by_cars(self, reaction: Reaction, steps: Indices, costs: Numbers) -> Numbers:
        """[step, pool]: about what so many more cars in that pool alone would do, at these costs.

        Pools hardly interact, so all take the step at once. Each is credited with the new chances
        of its own bookings, at the mean of what those are worth now and after one car of the step.
        """
        assert isinstance(reaction, Crowded)
        slopes, pooled = self.slopes(reaction), reaction.population.scarcity.pooled
        if (worth_now := slopes.served) is None:
            return np.zeros(steps.shape)
        found: Numbers = slopes.spending * costs.astype(float)
        del slopes  # most of it is by plan and booking

        def credit(sign: int, rows: Indices) -> None:
            one = np.asarray(sign * steps[rows].any(axis=0))
            after = reaction.with_more_cars(one)
            worth, before = np.asarray(self.slopes(after).served), after.served_with(-one)
            for row in rows:
                more = worth_now * (reaction.served_with(steps[row]) - reaction.served)
                more += worth * (after.served_with(steps[row] - one) - before)
                found[row] += pooled.by_pool(more, steps.shape[1]) / 2

        for sign in (-1, 1):
            if len(rows := np.flatnonzero((sign * steps > 0).any(axis=1))):
                credit(sign, rows)
        return found


@dataclass(frozen=True)
class Takings(Measure):
    """Without tax: the revenue, or after the costs the profit."""

    after_costs: bool

    def value(self, reaction: Reaction) -> float:
        return reaction.total(self._of_a_member(reaction)) - self.after_costs * reaction.overhead

    def slopes(self, reaction: Reaction) -> Slopes:
        who = reaction.population
        earned = reaction.table.fares - (who.trip_costs if self.after_costs else 0)
        found = reaction.slopes_of(self._of_a_member(reaction), who.kept, who.kept * earned)
        return replace(found, spending=-self.after_costs)

    def scale(self, who: Population) -> float:
        return float((who.members.weight * who.bill_size).sum())

    def _of_a_member(self, reaction: Reaction) -> Numbers:
        return reaction.margins if self.after_costs else reaction.population.kept * reaction.paid


class _Members(Measure):
    def value(self, reaction: Reaction) -> float:
        return float(reaction.members.sum())

    def slopes(self, reaction: Reaction) -> Slopes:
        return reaction.slopes_of(np.ones_like(reaction.burden), 0, 0)

    def scale(self, who: Population) -> float:
        return float(who.members.weight.sum())


@dataclass(frozen=True)
class TripsMade(Measure):
    trip_type: int | None = None  # None for all

    def value(self, reaction: Reaction) -> float:
        return reaction.total(reaction.over_trips(self._logged(reaction)))

    def slopes(self, reaction: Reaction) -> Slopes:
        logged = self._logged(reaction)
        return reaction.slopes_of(reaction.over_trips(logged), 0, logged)

    def scale(self, who: Population) -> float:
        return dot(who.members.weight, who.members.cells.total(who.members.monthly_trips))

    def _logged(self, reaction: Reaction) -> Numbers:
        members = reaction.population.members
        counts = self.trip_type is None or members.cells.trip_type == self.trip_type
        return np.asarray(members.monthly_trips * counts)


class _BillRise(Measure):
    """For the same trips, as a share: the rise that 95% of the members do not exceed."""

    def value(self, reaction: Reaction) -> float:
        rises, weight = reaction.bill_rises, reaction.population.members.weight
        return float(np.quantile(rises, PROTECTED_SHARE, weights=weight, method="inverted_cdf"))

    def smooth_value(self, reaction: Reaction) -> float:
        return dot(self._around_the_percentile(reaction), reaction.bill_rises)

    def slopes(self, reaction: Reaction) -> Slopes:
        who, near = reaction.population, self._around_the_percentile(reaction)
        by_bill = reaction.on_own_plan * near / np.maximum(who.own_bills, SMALLEST_BILL)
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


@dataclass(frozen=True, eq=False)
class Availability(Measure):
    """The share of requests that are served, in the worst of some pools.

    A sample cannot show that. It gives the share in all pools together, which moves much alike.
    """

    pools: Mask
    floor: float

    def value(self, reaction: Reaction) -> float:
        return float(self._shares(reaction)[0].min())

    def smooth_value(self, reaction: Reaction) -> float:
        return soft_least(self._shares(reaction)[0], _NEAR_AVAILABILITY)[0]

    def slopes(self, reaction: Reaction) -> Slopes:
        assert isinstance(reaction, Crowded)
        who, (shares, requests, counted) = reaction.population, self._shares(reaction)
        weights, share = np.zeros((2, len(self.pools) + 1))
        weights[counted] = soft_least(shares, _NEAR_AVAILABILITY)[1] / requests
        share[counted], group = shares, who.scarcity.pooled.group
        of_a_trip = weights[group] * who.members.monthly_trips
        of_a_request = -share[group] * who.scarcity.wanted * of_a_trip
        figure = who.members.cells.total(reaction.made * of_a_trip + reaction.use * of_a_request)
        return reaction.slopes_of(figure, 0, of_a_trip, of_a_request)

    def scale(self, who: Population) -> float:
        return 1

    def by_cars(self, reaction: Reaction, steps: Indices, costs: Numbers) -> Numbers:
        """Pools do not add up here. So it is 0, or −1 for a step that would break the floor."""
        assert isinstance(reaction, Crowded)
        shares = [reaction.availability(len(self.pools), reaction.served_with(s)) for s in steps]
        return np.where(self.pools & (steps < 0) & (np.array(shares) < self.floor), -1.0, 0)

    def _shares(self, reaction: Reaction) -> tuple[Numbers, Numbers, Indices]:
        """With their requests, and their pools from 1."""
        assert isinstance(reaction, Crowded)
        pooled = reaction.population.scarcity.pooled
        counted = np.flatnonzero([True] if pooled.shares_its_load else self.pools) + 1
        served, requests = (
            np.bincount(pooled.group, reaction.requests * x, len(self.pools) + 1)[counted] + 1e-12
            for x in (reaction.found_a_car, 1)
        )
        return served / requests, np.asarray(requests), counted


def soft_least(values: Numbers, near: float) -> tuple[float, Numbers]:
    """A smooth minimum, in which values so `near` the least have a say, and its slope in each."""
    weights = np.exp((values.min() - values) / near)
    return float(values.min() - near * np.log(weights.sum())), weights / weights.sum()


PROFIT, REVENUE = Takings(after_costs=True), Takings(after_costs=False)
MEMBERS, TRIPS, BILL_RISE = _Members(), TripsMade(), _BillRise()
GOALS = {"profit": PROFIT, "revenue": REVENUE, "trips": TRIPS, "members": MEMBERS}
