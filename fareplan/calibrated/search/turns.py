"""Prices and cars together. The two take turns, for as long as the goal rises."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.rules.faults import car_faults
from fareplan.calibrated.rules.ranges import Cell
from fareplan.calibrated.search.car_moves import best_cars
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.search import Found, search, space_around
from fareplan.errors import InputError
from fareplan.pricing.solving.clock import Clock, OutOfTime

_TURNS = 4


def prices_and_cars(
    instance: CalibratedInstance,
    clock: Clock,
    bound: float | None,
    locked: Mapping[Cell, float | None],
    moves_cars: bool,
    bolder: Found | None = None,
) -> tuple[CalibratedInstance, Found]:
    """The instance with the cars that were found, and their table. It starts from its own cars."""
    if moves_cars:
        _require_room_for_the_cars(terms := instance.terms)
    if not (moves_cars and terms.pools and terms.fleet_rules.max_changes):
        return instance, search(instance, clock, bound, locked, bolder=bolder)
    best, reached = None, -np.inf
    refusal = InputError(
        "The search was stopped, or reached 'solver.time_limit', before it had found cars within "
        "the rules."
    )
    if not any(car_faults(instance.terms)):
        try:
            best = search(instance, clock, bound, locked, bolder=bolder)
            reached = instance.goal.value(instance.react(best.plans))
        except InputError as error:  # which other cars may mend
            refusal = error
    most_new = 2 * terms.fleet_rules.max_changes
    with suppress(OutOfTime):
        for _ in range(_TURNS):
            space, prices = space_around(instance.terms, locked, best and best.plans)
            cars = best_cars(instance, Objective(instance, space, clock), prices, most_new)
            if cars is None or not (new := np.abs(cars - (instance.terms.car_changes or 0)).sum()):
                break
            tried = instance.with_cars(cars.tolist())
            try:
                found = search(tried, clock, bound, locked, best and best.plans)
                value = tried.goal.value(tried.react(found.plans))
            except InputError as error:
                refusal, value = error, -np.inf
            if value > reached:
                fewer = (best or found).with_fewer_changes
                instance, best, reached = tried, Found(found.plans, fewer), value
            elif best is None:
                instance = tried
            elif not (most_new := int(new) // 2):
                break
    if best is None:
        raise refusal
    return instance, best


def _require_room_for_the_cars(terms: Terms) -> None:
    rules, cars = terms.fleet_rules, sum(pool.cars for pool in terms.pools)
    stations = sum(pool.cars > 0 for pool in terms.pools)
    if not terms.pools:
        return
    if rules.max_cars is not None and rules.max_cars < stations:
        raise InputError(
            f"The rules cannot all hold: no station closes, so there are at least {stations} cars, "
            f"and 'fleet.max_cars' allows {rules.max_cars}. Raise it."
        )
    over = 0 if rules.max_cars is None else cars - rules.max_cars
    for key, needed in (("max_cars", over), ("min_cars", (rules.min_cars or 0) - cars)):
        if needed > rules.max_changes:
            raise InputError(
                f"The rules cannot all hold: there are {cars} cars today, and 'fleet.{key}' is "
                f"{getattr(rules, key)}. Raise 'fleet.max_changes' to {needed} or more."
            )
