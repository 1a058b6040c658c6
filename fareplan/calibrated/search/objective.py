"""The goal and the room in each condition, as functions of the prices, with exact gradients."""

from copy import copy
from dataclasses import replace
from functools import cache
from itertools import compress

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.crowding import among_the_cars, react
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.measures import PROFIT, REVENUE
from fareplan.calibrated.model.monthly_fares import Billing
from fareplan.calibrated.model.priced_table import Priced, places_by_name
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.calibrated.rules.conditions import conditions_of
from fareplan.calibrated.rules.ranges import TOLERANCE
from fareplan.calibrated.search.space import Space
from fareplan.pricing.billing.trips import Mask, Numbers
from fareplan.pricing.solving.clock import Clock

_MOST_TRIPS_ROUGHLY = 20_000  # a smaller sample is a rough guide anyway


class Objective:
    """Its values are the goal, in units of its `scale`, and then each condition's room."""

    def __init__(
        self,
        instance: CalibratedInstance,
        space: Space,
        clock: Clock,
        who: Population | None = None,
    ) -> None:
        """`who` stands in for the instance's population: a sample, or one of other beliefs."""
        self.space, self.population = space, who or instance.population
        self.conditions, self.scale = (
            list(conditions_of(instance)),
            instance.goal.scale(instance.population),
        )
        # The part of the goal that no table moves, which must not decide what counts as little.
        fixed = instance.terms.planned_costs.fixed_less_subsidy
        self.constant = -fixed / self.scale if instance.goal is PROFIT else 0
        self._instance, self._goal, self._clock = instance, instance.goal, clock
        terms = instance.terms
        self._places, by_name = (
            terms.today_places,
            places_by_name(terms.anchors, terms.current_plans),
        )
        self._variants = frozenset(p for p, place in enumerate(by_name) if place is None)
        self._billed: dict[int, tuple[Numbers, Billing]] = {}  # each place's latest prices
        self._latest: tuple[Numbers, Reaction] | None = None
        self._blurred: tuple[Reaction, Reaction] | None = None
        self._offsets = {smooth: np.zeros(1 + len(self.conditions)) for smooth in (False, True)}
        self._in_turn = list(range(len(self.conditions)))  # the last to be broken comes first
        self._tilt = np.zeros((1 + len(self.conditions), len(space.low)))

    def reaction(self, prices: Numbers) -> Reaction:
        self._clock.check()
        if self._latest and np.array_equal(self._latest[0], prices):
            return self._latest[1]
        members, changed = self.population.members, {}
        for place, entries in enumerate(self.space.fare_entries_of):
            if place not in self._billed or not np.array_equal(
                self._billed[place][0], prices[entries]
            ):
                self._billed.pop(place, None)  # first, so that the two are never held at once
                billing = Billing(members.blocks, self.space.plan(place, prices))
                self._billed[place], changed[place] = (prices[entries], billing), billing.monthly
        fees = self.space.fees(prices)
        if self._latest and len(changed) < len(fees):
            self._latest = prices.copy(), self._latest[1].with_other_prices(fees, changed)
        else:
            fares, cars = np.array([*changed.values()]), self._instance.moved_cars
            table = Priced(fees, fares, members.cells, self._places, self._variants, cars)
            self._latest = prices.copy(), react(self.population, table)
        return self._latest[1]

    def values(self, prices: Numbers, smooth: bool = False) -> Numbers:
        """The gradients are those of the `smooth` values."""
        reaction = self._smooth(prices) if smooth else self.reaction(prices)
        room = (rule.room(reaction, smooth) for rule in self.conditions)
        goal = (self._goal.smooth_value if smooth else self._goal.value)(reaction)
        own = [goal / self.scale, *room]
        return np.asarray(own + self._offsets[smooth] + self._tilt @ prices)

    def goal_gradient(self, prices: Numbers, free: Mask | None = None) -> Numbers:
        """With `free`, it is right only for those entries."""
        slopes = self._by_price(self._goal.slopes(self._smooth(prices)), free) / self.scale
        return np.asarray(slopes + self._tilt[0])

    def condition_gradients(
        self, prices: Numbers, free: Mask | None = None, only: Mask | None = None
    ) -> Numbers:
        """With `only`, the rows of those conditions."""
        reaction = self._smooth(prices)
        only = np.ones(len(self.conditions), bool) if only is None else only
        by_price = cache(lambda measure: self._by_price(measure.slopes(reaction), free))
        rows = [by_price(rule.measure) / rule.unit for rule in compress(self.conditions, only)]
        return np.reshape(rows, (len(rows), len(prices))) + self._tilt[1:][only]

    def gradients(self, prices: Numbers) -> Numbers:
        return np.vstack([self.goal_gradient(prices), self.condition_gradients(prices)])

    def standing(self, prices: Numbers) -> tuple[float, float]:
        """Higher is better: first by how nearly the conditions hold, and then by the goal."""
        value, *room = self.values(prices)
        return sum(each for each in room if each < -TOLERANCE), float(value)

    def goal(self, prices: Numbers) -> float:
        """The first of `values`."""
        own = self._goal.value(self.reaction(prices)) / self.scale
        return float(own + self._offsets[False][0] + (self._tilt @ prices)[0])

    def standing_above(
        self, prices: Numbers, other: tuple[float, float]
    ) -> tuple[float, float] | None:
        """`standing`, if it is above `other`. It stops as soon as it is plain that it is not."""
        reaction, shifts = self.reaction(prices), self._offsets[False] + self._tilt @ prices
        value, faults = self.goal(prices), 0.0
        for k in self._in_turn:
            if (faults, value) <= other:
                return None
            if (room := self.conditions[k].room(reaction) + shifts[k + 1]) < -TOLERANCE:
                faults += room
                self._in_turn = [k, *(n for n in self._in_turn if n != k)]
        found = self.standing(prices) if (faults, value) > other else other
        return found if found > other else None

    def billed_by_each_price(self, prices: Numbers) -> Numbers:
        """Its share of what the members pay."""
        reaction = self.reaction(prices)
        by_price = self._by_price(Slopes(reaction.members.sum(axis=1), reaction.driving))
        return np.abs(by_price) * prices / REVENUE.scale(self._instance.population)

    def within(self, space: Space) -> "Objective":
        """For a part of its own space. The two share what `align_with` has taught them."""
        if space is self.space:
            return self
        narrower = copy(self)
        narrower.space, narrower._billed = space, dict(self._billed)
        return narrower

    def merit(self, prices: Numbers) -> float:
        """Of a climb's end, which may miss a condition by a little."""
        value, *room = self.values(prices, smooth=True)
        return float(value + 2 * np.minimum(room, 0).sum())

    def on_a_sample(self, trips: int) -> "Objective":
        if (few := self.population.sample(trips)) is self.population:
            return self
        sample = Objective(self._instance, self.space, self._clock, few)
        if trips <= _MOST_TRIPS_ROUGHLY:
            sample.conditions = [replace(c, measure=c.measure.roughly()) for c in self.conditions]
        return sample

    def align_with(self, truth: "Objective", prices: Numbers) -> None:
        """Give a sample the true values and gradients at these prices, by a linear correction."""
        if truth.population is not self.population:
            self._tilt += truth.gradients(prices) - self.gradients(prices)
            self.match_values(truth, prices)

    def match_values(self, truth: "Objective", prices: Numbers) -> None:
        """The cheap half of `align_with`."""
        if truth.population is not self.population:
            for smooth in self._offsets:
                self._offsets[smooth] += truth.values(prices, smooth) - self.values(prices, smooth)

    def _smooth(self, prices: Numbers) -> Reaction:
        """Between a plan and its variants members jump, and no slope would show that."""
        reaction = self.reaction(prices)
        if not reaction.table.rivals:
            return reaction
        if self._blurred is None or self._blurred[0] is not reaction:
            free = reaction.free.with_burden(reaction.free.burden)
            free.table = replace(reaction.table, is_blurred=True)
            self._blurred = reaction, among_the_cars(free)
        return self._blurred[1]

    def _by_price(self, slopes: Slopes, free: Mask | None = None) -> Numbers:
        """At the prices of the latest reaction."""
        gradient, space = np.zeros(len(self.space.low)), self.space
        for place, (_, billing) in self._billed.items():
            is_wanted = free is None or free[space.fare_entries_of[place]].any()
            by_name = billing.quantities(slopes.fares[place]) if is_wanted else {}
            for name, slope in (by_name | {"registration_fee": slopes.fees[place]}).items():
                if (entry := space.entry_of.get((place, name))) is not None:
                    gradient[entry] += slope * space.factor_of[place, name]
        return gradient
