"""Which cars to add and remove: a small MILP, on what each step in each pool would do alone.

The prices may give a little too. So a car is weighed by what it frees or uses up of every rule.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.search.objective import Objective
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.settings.fleet import FleetRules

_MOST_ADDED, _MOST_REMOVED = 4, 12  # in one pool, in one turn
_PRICE_REACH = 0.2  # of each price's range, over which its slopes are trusted
_LEAST_GAIN = 1e-3  # of a mean car's part of the goal; a move that brings less is not made
_FAULT_WEIGHT = 1e3
_MOST_NODES = 2000


def best_cars(
    instance: CalibratedInstance, objective: Objective, prices: Numbers, most_new: int
) -> Indices | None:
    """Each pool's change from today, at most `most_new` cars away from the instance's own."""
    from pyscipopt import Model, quicksum  # only now: most runs move no car

    terms, rules, space = instance.terms, instance.terms.fleet_rules, objective.space
    today = np.array([pool.cars for pool in terms.pools])
    now = np.array(terms.car_changes or [0] * len(today))
    steps = np.array(list(_steps(today + now, min(most_new, 2 * rules.max_changes), rules)))
    costs = np.array([terms.costs_of(now + step) for step in steps]) - terms.costs_of(now.tolist())
    reaction, unit = objective.reaction(prices), today.sum()  # so that a car is worth about 1
    effects = [instance.goal.by_cars(reaction, steps, costs) / objective.scale]
    effects += [c.measure.by_cars(reaction, steps, costs) / c.unit for c in objective.conditions]

    model = Model()
    model.hideOutput()
    model.setParams({"limits/nodes": _MOST_NODES, "limits/gap": 1e-4, "misc/catchctrlc": False})
    taken = {(s, p): model.addVar(vtype="B") for s, p in np.argwhere(steps).tolist()}
    reach = _PRICE_REACH * (space.high - space.low)
    ends = np.maximum(space.low - prices, -reach), np.minimum(space.high - prices, reach)
    moves = [model.addVar(lb=min(low, 0), ub=max(high, 0)) for low, high in zip(*ends, strict=True)]

    def total(by_step: Numbers | Indices, by_price: Numbers | None = None) -> Any:
        of_prices = () if by_price is None else zip(by_price.tolist(), moves, strict=True)
        of_cars = ((by_step[at].item(), x) for at, x in taken.items())
        return quicksum(weight * x for weight, x in (*of_cars, *of_prices) if weight)

    for p in range(len(today)):
        if own := [taken[s, p] for s in range(len(steps)) if (s, p) in taken]:
            model.addCons(quicksum(own) <= 1)
    more_changes = np.abs(now + steps) - np.abs(now)
    model.addCons(total(more_changes) <= rules.max_changes - np.abs(now).sum())
    model.addCons(total(np.abs(steps)) <= most_new)
    if rules.max_cars is not None:
        model.addCons(total(steps) <= rules.max_cars - (today + now).sum())
    if rules.min_cars is not None:
        model.addCons(total(steps) >= rules.min_cars - (today + now).sum())
    for row, slack in zip(
        space.order_matrix, space.order_matrix @ prices - space.order_gaps, strict=True
    ):
        if row.any():
            model.addCons(total(0 * steps, row) >= -max(slack, 0))
    rooms, gradients = objective.values(prices)[1:], objective.gradients(prices)
    faults = [model.addVar() for _ in rooms]
    for room, effect, gradient, fault in zip(
        rooms, effects[1:], gradients[1:], faults, strict=True
    ):
        model.addCons(total(unit * effect, unit * gradient) + fault >= -unit * room)
    gain = total(unit * effects[0] - _LEAST_GAIN * more_changes, unit * gradients[0])
    model.setObjective(gain - _FAULT_WEIGHT * quicksum(faults), "maximize")
    model.optimize()
    if not model.getNSols():
        return None
    for (s, p), x in taken.items():
        now[p] += steps[s, p] * round(model.getVal(x))
    return now


def _steps(cars: Indices, most: int, rules: FleetRules) -> Iterator[Indices]:
    """For all pools at once, with 0 where a pool would open or close.

    They are longer than usual where the limits on the fleet's size need that, with room to choose.
    """
    spare = cars[cars > 0] - 1
    lacking = (rules.min_cars or 0) - cars.sum()
    over = 0 if rules.max_cars is None else cars.sum() - rules.max_cars
    added, removed = max(_MOST_ADDED, math.ceil(2 * lacking / len(spare))), _MOST_REMOVED
    while np.minimum(spare, removed).sum() < min(2 * over, spare.sum()):
        removed += 1
    for step in range(-min(most, removed, spare.max()), min(most, added) + 1):
        if step:
            yield step * ((cars > 0) & (cars + step > 0))
