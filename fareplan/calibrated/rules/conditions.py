"""The rules on what a table brings about: its members, its bills and its trips."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.demand import SMALLEST_BILL
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.pricing.billing.trips import Numbers, dot
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS

PROTECTED_SHARE = 0.95  # of the members, for whom `rules.max_bill_rise_percent` holds
_NEIGHBOURS = 0.01  # of the members: the spread of the weights around that percentile


class Condition(ABC):
    @abstractmethod
    def room(self, reaction: Reaction) -> float:
        """How far the table is inside the rule, as a share. Below 0 it breaks it."""

    def smooth_room(self, reaction: Reaction) -> float:
        """Close to `room`, and smooth enough to climb by."""
        return self.room(reaction)

    @abstractmethod
    def slopes(self, reaction: Reaction) -> Slopes:
        """Of `smooth_room`, for a table of today's plans in their order."""

    @abstractmethod
    def fault(self, reaction: Reaction) -> str:
        """What is wrong, with the rule's key."""


def conditions_of(instance: CalibratedInstance) -> Iterator[Condition]:
    rules = instance.rules
    if rules.min_members_share:
        yield _EnoughMembers(rules.min_members_share, float(instance.members.weight.sum()))
    if rules.max_bill_rise_percent is not None:
        yield _ModestRise(rules.max_bill_rise_percent / 100)
    all_trips = float((instance.members.weight * instance.members.monthly_trips).sum())
    for trip_type, most in enumerate(instance.terms.capacity or ()):
        yield _WithinCapacity(trip_type, most, all_trips)


def rise_for_most(reaction: Reaction) -> float:
    """The rise in the bill that 95% of the members do not exceed."""
    rises, weight = reaction.bill_rises, reaction.population.members.weight
    return float(np.quantile(rises, PROTECTED_SHARE, weights=weight, method="inverted_cdf"))


def _around_the_percentile(reaction: Reaction) -> Numbers:
    """The member at the percentile keeps changing, so their neighbours get weights too."""
    order, weight = np.argsort(reaction.bill_rises), reaction.population.members.weight
    ends = np.append(0, np.cumsum(weight[order])) / weight.sum()
    near = np.empty_like(weight)
    near[order] = np.diff(np.tanh((ends - PROTECTED_SHARE) / _NEIGHBOURS))
    return np.asarray(near / near.sum())


def _times(factor: float, slopes: Slopes) -> Slopes:
    return Slopes(factor * slopes.fees, factor * slopes.fares)


@dataclass(frozen=True)
class _EnoughMembers(Condition):
    share: float
    today: float

    def room(self, reaction: Reaction) -> float:
        return float(reaction.members.sum()) / self.today - self.share

    def slopes(self, reaction: Reaction) -> Slopes:
        return _times(1 / self.today, reaction.member_slopes())

    def fault(self, reaction: Reaction) -> str:
        return (
            f"members are {self.room(reaction) + self.share:.1%} of today's, and "
            f"'rules.min_members_share' asks for {self.share:.1%}"
        )


@dataclass(frozen=True)
class _ModestRise(Condition):
    most: float

    def room(self, reaction: Reaction) -> float:
        return self.most - rise_for_most(reaction)

    def smooth_room(self, reaction: Reaction) -> float:
        return self.most - dot(_around_the_percentile(reaction), reaction.bill_rises)

    def slopes(self, reaction: Reaction) -> Slopes:
        who, near = reaction.population, _around_the_percentile(reaction)
        by_bill = -who.on_plan * near / np.maximum(who.own_bills, SMALLEST_BILL)
        return Slopes(by_bill.sum(axis=1), np.broadcast_to(by_bill[:, None], reaction.use.shape))

    def fault(self, reaction: Reaction) -> str:
        return (
            f"one member in twenty pays {rise_for_most(reaction):+.1%} or more, and "
            f"'rules.max_bill_rise_percent' allows {self.most:.1%}"
        )


@dataclass(frozen=True)
class _WithinCapacity(Condition):
    trip_type: int
    most: float
    all_trips: float

    def room(self, reaction: Reaction) -> float:
        return min((self.most - self._trips(reaction)) / self.all_trips, 1e3)

    def slopes(self, reaction: Reaction) -> Slopes:
        return _times(-1 / self.all_trips, reaction.trip_slopes(self.trip_type))

    def fault(self, reaction: Reaction) -> str:
        return (
            f"there are {self._trips(reaction):,.0f} trips a month of the type "
            f"'{TRIP_TYPE_LABELS[self.trip_type].lower()}', and 'model.capacity' with "
            f"'model.capacity_share' allows {self.most:,.0f}"
        )

    def _trips(self, reaction: Reaction) -> float:
        trips = reaction.driven(reaction.population.members.monthly_trips)
        return float(trips[:, self.trip_type].sum())
