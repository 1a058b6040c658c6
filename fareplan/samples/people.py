"""Invented people who do not follow the calibrated model's equations, so they can judge its advice.

Each has trips that they might make, each worth a random amount, and makes those that are worth
their fare. Now and then they compare the plans by that surplus, and the best with not being a
member. Arrays are [plan, person, trip], less the axes that they do not have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, softmax

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Indices, Numbers, Trips
from fareplan.pricing.plans.plan import Plan
from fareplan.samples.operator import HIGH_DEMAND_ZONES, draw_hours, draw_lengths, draw_zones
from fareplan.settings.demand import Periods
from fareplan.settings.pricing import Costs

NO_PLAN = -1
_TRIPS_IN_MIND = 40  # the kinds of trip that one person might make


@dataclass(frozen=True)
class Habits:
    worth: float = 0.0  # the log of the median trip's worth over its usual fare
    worth_spread: float = 1.0  # of that log. With less, driving follows the price more closely
    loyalty: float = 0.9  # the spread of the alternatives to membership, in usual bills
    whim: float = 0.12  # the same for the choice of a plan
    reconsider_share: float = 0.06  # each month


class People:
    def __init__(
        self,
        trips_a_month: Numbers,
        usual: Sequence[Plan],
        habits: Habits,
        random: np.random.Generator,
    ) -> None:
        """They make about so many trips under the `usual` plans, which set the scale of worth."""
        self.habits, count = habits, len(trips_a_month)
        self._shape = count, _TRIPS_IN_MIND
        self._fares_of = lru_cache(8)(lambda plan: Fares(plan, self.trips).total)
        owner = np.repeat(np.arange(count), _TRIPS_IN_MIND)
        seconds, km = draw_lengths(random, owner, trips_a_month)
        self.zone = draw_zones(random, len(owner))
        hour = 24 * random.integers(7, size=len(owner)) + draw_hours(random, len(owner))
        self.minute_of_week = 60 * hour + random.integers(60, size=len(owner))
        is_peak = np.isin(self.minute_of_week, list(Periods().peak_minutes))
        self.trips = Trips(seconds / 60, km, 2 * (self.zone >= HIGH_DEMAND_ZONES) + ~is_peak)

        usual_fares = self._fares(usual).mean(axis=0)
        self.worth = usual_fares * random.lognormal(habits.worth, 0.25, (count, 1))  # its median
        self.urges = trips_a_month / ndtr(habits.worth / habits.worth_spread)  # a month
        self._bill = trips_a_month * usual_fares.mean(axis=1) + 5
        self._taste = random.normal(0, habits.whim, (len(usual), count)) * self._bill
        alternative = habits.loyalty * self._bill * random.normal(-0.3, 0.5, count)
        self._outside = self._surplus(usual).max(axis=0) + alternative

    def chances(self, plans: Sequence[Plan]) -> Numbers:
        """That somebody who reconsiders takes each plan. The rest is the chance of none."""
        surplus = self._surplus(plans)
        best = softmax(surplus / (self.habits.whim * self._bill), axis=0)
        beats_leaving = ndtr((surplus - self._outside) / (self.habits.loyalty * self._bill))
        return np.asarray(best * beats_leaving)

    def true_profit(
        self, plans: Sequence[Plan], costs: Costs, plan_now: Indices, months: int = 36
    ) -> float:
        """What a mean one of the next months is expected to bring under these plans."""
        trips, fares = self.trips, self._fares(plans)
        cost = (
            costs.fuel_per_km * trips.km
            + np.take(costs.per_minute, trips.trip_type) * trips.minutes
        )
        on_trips = ndtr(self._headroom(fares)) * (fares - cost.reshape(self._shape))
        margin = self.urges * on_trips.mean(axis=2) + [[p.registration_fee] for p in plans]
        margin -= costs.of_a_members_vehicles
        unmoved = np.mean((1 - self.habits.reconsider_share) ** np.arange(1, months + 1))
        on_it = plan_now == np.arange(len(plans))[:, None]
        return float(((unmoved * on_it + (1 - unmoved) * self.chances(plans)) * margin).sum())

    def _fares(self, plans: Sequence[Plan]) -> Numbers:
        fares = np.array([self._fares_of(plan) for plan in plans])
        return np.asarray(np.maximum(fares, 1e-9)).reshape(len(plans), *self._shape)

    def _headroom(self, fares: Numbers) -> Numbers:
        """A trip is made with the chance Φ of this."""
        return np.asarray(np.log(self.worth / fares) / self.habits.worth_spread)

    def _surplus(self, plans: Sequence[Plan]) -> Numbers:
        """What a month on each plan is worth, after paying for it."""
        fares, spread = self._fares(plans), self.habits.worth_spread
        room = self._headroom(fares)
        each = self.worth * np.exp(spread**2 / 2) * ndtr(room + spread) - fares * ndtr(room)
        fees = [[plan.registration_fee] for plan in plans]
        return np.asarray(self.urges * each.mean(axis=2) - fees + self._taste)


def choose(chances: Numbers, random: np.random.Generator) -> Indices:
    """A plan for each person, or NO_PLAN."""
    plan = (random.random(chances.shape[1]) > chances.cumsum(axis=0)).sum(axis=0)
    return np.where(plan < len(chances), plan, NO_PLAN)
