"""The search under the two floors on profit: at the best guess, and over its whole range."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.beliefs import LeastGain
from fareplan.calibrated.rules.conditions import broken, conditions_of, least_profit
from fareplan.calibrated.rules.faults import table_faults
from fareplan.calibrated.rules.ranges import TOLERANCE, Cell
from fareplan.calibrated.search.search import Found, NothingFound, search
from fareplan.calibrated.search.turns import prices_and_cars
from fareplan.errors import InputError
from fareplan.pricing.solving.clock import Clock


class Best(NamedTuple):
    instance: CalibratedInstance  # with the cars
    found: Found
    bolder: "Best | None" = None  # without `rules.max_loss_percent`, where that binds
    loses_the_least: bool = False  # because no table keeps that rule's default


class Seeker(NamedTuple):
    clock: Clock
    bound: float | None
    locked: Mapping[Cell, float | None]
    moves_cars: bool

    def best(self, instance: CalibratedInstance) -> Best:
        """Most of the work for other beliefs is spared where the boldest table is safe already."""
        if instance.rules.max_loss_percent is None:
            return self._above_the_floor(instance)
        bold = self._above_the_floor(instance.with_rules(max_loss_percent=None))
        judged = instance.with_cars(bold.instance.terms.car_changes)
        if not broken([*conditions_of(judged)], judged.react(bold.found.plans), TOLERANCE):
            return Best(judged, bold.found)
        self.clock.history.clear()
        if not instance.terms.is_safe_by_default or _may_stay(instance):
            return Best(*self._search(instance, bold.found), bold)
        # A search for what cannot be had takes long, so first see whether it might be.
        safest = self._safest(instance.with_rules(max_changes=None))
        if not safest.loses_the_least:
            with suppress(NothingFound):
                return Best(*self._search(instance, bold.found), bold)
        if instance.rules.max_changes is not None:
            safest = self._safest(instance)
        return safest._replace(bolder=bold)

    def _safest(self, instance: CalibratedInstance) -> Best:
        least = LeastGain(instance.over_the_range, instance.population)
        free = replace(instance.with_rules(max_loss_percent=None), goal=least)
        with_cars, found = self._search(free)
        instance = instance.with_cars(with_cars.terms.car_changes)
        return Best(instance, found, loses_the_least=least.value(instance.react(found.plans)) < 0)

    def _above_the_floor(self, instance: CalibratedInstance) -> Best:
        try:
            return Best(*self._search(instance))
        except NothingFound:
            if (floor := least_profit(instance)) is None:
                raise
        rich, found = self._search(instance.with_rules(min_profit=None).with_terms(goal="profit"))
        if (profit := rich.react(found.plans).profit) < floor:
            raise _out_of_reach(instance, profit, floor)
        instance = instance.with_cars(rich.terms.car_changes)
        return Best(instance, search(instance, self.clock, self.bound, self.locked, found.plans))

    def _search(
        self, instance: CalibratedInstance, bolder: Found | None = None
    ) -> tuple[CalibratedInstance, Found]:
        return prices_and_cars(instance, *self, bolder)


def _may_stay(instance: CalibratedInstance) -> bool:
    """Whether the table that the search starts from keeps all the rules, as today's mostly does."""
    plans = instance.terms.anchors
    return not table_faults(instance, plans, instance.react(plans))


def _out_of_reach(instance: CalibratedInstance, profit: float, floor: float) -> InputError:
    result = f"a {'loss' if profit < 0 else 'profit'} of {abs(profit):,.0f} a month"
    asked, remedy = f"{floor:z,.0f}", "Add a twelfth of it to 'costs.subsidy_per_month', or lower"
    if instance.rules.min_profit == "today":  # which a subsidy would raise too
        asked, remedy = f"today's {asked}", "Set a lower number as"
    return InputError(
        f"The rules cannot all hold: the best result found within the others is {result}, and "
        f"'rules.min_profit' asks for {asked}. A subsidy of {12 * (floor - profit):,.0f} a year "
        f"would close the gap. {remedy} that floor, or loosen the other rules."
    )
