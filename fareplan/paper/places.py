"""Business rules, turned into the levels that each place on the menu may take."""

from dataclasses import dataclass

from fareplan.pricing.instance import Instance
from fareplan.pricing.levels import LevelsByPrice
from fareplan.pricing.plan import PRICES, Plan, plan_names
from fareplan.pricing.rules import Limit, check_references

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Place:
    """One place on the menu. Only a kept plan has a name."""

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
    kept = _kept_by_place(instance)
    result = []
    for index in range(instance.plans):
        limits = [limit for limit in rules.limits if limit.holds_for(index, current)]
        levels = _with_fixed_values(instance.levels_of(index), limits)
        if index in kept:
            levels = {name: (value,) for name, value in kept[index].prices.items()}
        elif rules.max_price_change_percent is not None and index < len(current):
            levels = _near(levels, current[index], rules.max_price_change_percent / 100)
        for limit in limits:
            levels = _limited(levels, limit)
        result.append(Place(levels, kept[index].name if index in kept else None))
    return result


def _kept_by_place(instance: Instance) -> dict[int, Plan]:
    """A kept plan stays in its place; if the menu has shrunk, it takes the last free one."""
    kept: dict[int, Plan] = {}
    for index, name in enumerate(plan_names(instance.current_plans)):
        if name in instance.rules.keep:
            place = index if index < instance.plans else max(set(range(instance.plans)) - set(kept))
            kept[place] = instance.current_plans[index].model_copy(update={"name": name})
    return kept


def _near(levels: LevelsByPrice, current: Plan, share: float) -> LevelsByPrice:
    def is_near(name: str, level: float) -> bool:
        now = current.prices[name]
        return not PRICES[name].part.is_fee or abs(level - now) <= share * now + _TOLERANCE

    return {name: tuple(v for v in values if is_near(name, v)) for name, values in levels.items()}


def _with_fixed_values(levels: LevelsByPrice, limits: list[Limit]) -> LevelsByPrice:
    """A price may be fixed at a value that is not among its levels."""
    result = {}
    for name, values in levels.items():
        own = [limit for limit in limits if PRICES[name].is_called(limit.attribute)]
        fixed = {limit.equals for limit in own if limit.equals is not None}
        result[name] = tuple(sorted({*values, *fixed}))
    return result


def _limited(levels: LevelsByPrice, limit: Limit) -> LevelsByPrice:
    low = limit.at_least if limit.equals is None else limit.equals
    high = limit.at_most if limit.equals is None else limit.equals

    def allowed(level: float) -> bool:
        return (low is None or level >= low) and (high is None or level <= high)

    return {
        name: tuple(filter(allowed, values)) if PRICES[name].is_called(limit.attribute) else values
        for name, values in levels.items()
    }
