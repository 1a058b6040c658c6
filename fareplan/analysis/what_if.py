"""What a given menu earns, and what one step in each of its prices would change."""

from collections.abc import Iterator, Sequence

import numpy as np

from fareplan.pricing.checker import menu_faults
from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import ATTRIBUTES, Plan
from fareplan.pricing.solution import Outcome
from fareplan.solvers.economics import Economics
from fareplan.solvers.screen.menu_bounds import menu_bounds
from fareplan.solvers.solve import score
from fareplan.validation import Frozen

_STEP_PAST_THE_GRID = 0.1  # of the value, where the grid has a single level


class PriceStep(Frozen):
    """One attribute of one plan (counted from 1), moved by one level with all else unchanged."""

    plan: int
    attribute: str
    now: float
    to: float
    profit_change: float  # an estimate: the difference between the two menus' bounds


class Evaluation(Outcome):
    """A menu's outcome. Its best allocation of trips earns between `profit` and `bound`."""

    bound: float
    steps: tuple[PriceStep, ...]
    departures: tuple[str, ...]  # how the menu leaves the grid or breaks the instance's rules


def evaluate(instance: Instance, plans: Sequence[Plan]) -> Evaluation:
    """Score any menu, with any number of plans, on the grid or off it."""
    outcome, bound = score(instance, plans)
    return Evaluation(
        **dict(outcome),
        bound=max(bound, outcome.profit),
        steps=_steps(instance, plans),
        departures=tuple(menu_faults(instance, plans)),
    )


def _steps(instance: Instance, plans: Sequence[Plan]) -> tuple[PriceStep, ...]:
    moves = []
    for p, plan in enumerate(plans):
        own = instance.plan_levels[p] if p < len(instance.plan_levels) else None
        for a, levels in enumerate(instance.levels.grid(own)):
            moves += [(p, a, to) for to in _neighbours(plan.values[a], levels)]
    menus = np.repeat(np.array([plan.values for plan in plans]).T[..., None], len(moves) + 1, -1)
    for index, (p, a, to) in enumerate(moves):
        menus[a, p, index] = to
    profits = menu_bounds(Economics(instance), menus, must_beat=-np.inf)
    return tuple(
        PriceStep(
            plan=p + 1,
            attribute=ATTRIBUTES[a],
            now=plans[p].values[a],
            to=to,
            profit_change=profit - profits[-1],
        )
        for (p, a, to), profit in zip(moves, profits, strict=False)
    )


def _neighbours(value: float, levels: tuple[float, ...]) -> Iterator[float]:
    """The next level down and up. Past the grid's end, a step as wide as its last one."""
    gaps = np.diff(levels).tolist() or [value * _STEP_PAST_THE_GRID]
    down = max((level for level in levels if level < value), default=max(value - gaps[0], 0))
    up = min((level for level in levels if level > value), default=value + gaps[-1])
    return (round(step, 9) for step in (down, up) if step != value)
