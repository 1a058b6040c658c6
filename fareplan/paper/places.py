"""Business rules, turned into the levels that each place in the table may take."""

from dataclasses import dataclass

from fareplan.pricing.plans.plan import PRICES, Plan, plan_names
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.levels import LevelsByPrice
from fareplan.pricing.solving.rules import Limit, check_references

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Place:
    """One place in the table. Only a kept plan has a name."""

    levels: LevelsByPrice
    name: str | None = None

    @property
    def grid(self) -> tuple[tuple[float, ...], ...]:
        """For the solvers, in the order of `Plan.values`."""
        return tuple(self.levels.values())


def places(instance: Instance) -> list[Place]:
    """What each plan may be, after its own levels and the rules on single prices."""
    rules, current = instance.rules, instance.current_plans
    check_references(rules, current, instance.plans)
    kept, percent = _kept_by_place(instance), rules.max_price_change_percent
    result = []
    for index in range(instance.plans):
        limits = [limit for limit in rules.limits if limit.holds_for(index, current)]
        levels = {}
        for name, given in instance.levels_of(index).items():
            own = [limit for limit in limits if PRICES[name].is_called(limit.attribute)]
            # A price may be fixed at a value that is not among its levels.
            values = sorted({*given, *(limit.equals for limit in own if limit.equals is not None)})
            if index in kept:
                values = [kept[index].prices[name]]
            elif percent is not None and index < len(current) and PRICES[name].part.is_fee:
                now = current[index].prices[name]
                values = [v for v in values if abs(v - now) <= percent / 100 * now + _TOLERANCE]
            levels[name] = tuple(v for v in values if all(_allows(limit, v) for limit in own))
        result.append(Place(levels, kept[index].name if index in kept else None))
    return result


def _kept_by_place(instance: Instance) -> dict[int, Plan]:
    """A kept plan stays in its place; if the table has shrunk, it takes the last free one."""
    kept: dict[int, Plan] = {}
    for index, name in enumerate(plan_names(instance.current_plans)):
        if name in instance.rules.keep:
            place = index if index < instance.plans else max(set(range(instance.plans)) - set(kept))
            kept[place] = instance.current_plans[index].model_copy(update={"name": name})
    return kept


def _allows(limit: Limit, level: float) -> bool:
    low = limit.at_least if limit.equals is None else limit.equals
    high = limit.at_most if limit.equals is None else limit.equals
    return (low is None or level >= low) and (high is None or level <= high)
