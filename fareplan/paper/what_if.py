"""What a given table earns, and what one step in each of its prices would change."""

from collections.abc import Iterator, Sequence

import numpy as np

from fareplan.paper.checker import table_faults
from fareplan.paper.solvers.solve import estimate, score
from fareplan.pricing.plans.plan import Plan, plan_fields
from fareplan.pricing.solving.fleet_use import fleet_cautions
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Evaluation, PriceStep

_STEP_PAST_THE_GRID = 0.1  # of the value, where the grid has a single level


def evaluate(instance: Instance, plans: Sequence[Plan]) -> Evaluation:
    """Score any table, with any number of plans, on the grid or off it."""
    outcome, bound = score(instance, plans)
    return Evaluation(
        **dict(outcome),
        bound=max(bound, outcome.profit),
        steps=_steps(instance, plans),
        warnings=tuple(fleet_cautions(outcome)),
        departures=tuple(table_faults(instance, plans)),
    )


def _steps(instance: Instance, plans: Sequence[Plan]) -> tuple[PriceStep, ...]:
    moves = [
        (p, name, to)
        for p, plan in enumerate(plans)
        for name, levels in instance.levels_of(p).items()
        for to in _neighbours(plan.prices[name], levels)
    ]
    tables = [list(plans) for _ in moves]
    for table, (p, name, to) in zip(tables, moves, strict=True):
        table[p] = Plan.model_construct(**plan_fields(plans[p].prices | {name: to}))
    unmoved, *profits = estimate(instance, [plans, *tables])
    return tuple(
        PriceStep(
            plan=p + 1,
            attribute=name,
            now=plans[p].prices[name],
            to=to,
            profit_change=profit - unmoved,
        )
        for (p, name, to), profit in zip(moves, profits, strict=True)
    )


def _neighbours(value: float, levels: tuple[float, ...]) -> Iterator[float]:
    """The next level down and up. Past the grid's end, a step as wide as its last one."""
    gaps = np.diff(levels).tolist() or [value * _STEP_PAST_THE_GRID]
    down = max((level for level in levels if level < value), default=max(value - gaps[0], 0))
    up = min((level for level in levels if level > value), default=value + gaps[-1])
    return (round(step, 9) for step in (down, up) if step != value)
