"""Business rules, turned into the levels that each place on the menu may take."""

from collections.abc import Iterator
from dataclasses import dataclass

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.instance import Instance, Limit, Rules
from fareplan.pricing.plan import ATTRIBUTES, Grid, Plan, plan_names

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Place:
    """One place on the menu. Only a kept plan has a name."""

    grid: Grid
    name: str | None = None


def places(instance: Instance) -> list[Place]:
    """What each plan may be, after its own levels and the rules on single attributes."""
    rules, current = instance.rules, instance.current_plans
    check_references(rules, current, instance.plans)
    kept = _kept_by_place(instance)
    result = []
    for index in range(instance.plans):
        own = instance.plan_levels[index] if index < len(instance.plan_levels) else None
        limits = [limit for limit in rules.limits if limit.plan in (None, index + 1)]
        grid = _with_fixed_values(instance.levels.grid(own), limits)
        if index in kept:
            grid = tuple((value,) for value in kept[index].values)
        elif rules.max_price_change_percent is not None and index < len(current):
            grid = _near(grid, current[index], rules.max_price_change_percent / 100)
        for limit in limits:
            grid = _limited(grid, limit)
        result.append(Place(grid, kept[index].name if index in kept else None))
    return result


def check_references(rules: Rules, current: tuple[Plan, ...], plans: int) -> None:
    """Refuse rules that speak of plans which do not exist."""
    names = plan_names(current)
    if len(set(names)) < len(names):
        raise InputError("Two of the 'current_plans' have the same name. Give each its own.")
    for name in rules.keep:
        if name not in names:
            hint = did_you_mean(name, names) or " Add it to 'current_plans'."
            raise InputError(f"'rules.keep' names '{name}', which is not a current plan.{hint}")
    if len(set(rules.keep)) > plans:
        raise InputError(f"'rules.keep' names more plans than the {plans} on the menu.")
    if rules.max_price_change_percent is not None and not current:
        raise InputError("'rules.max_price_change_percent' needs 'current_plans' to compare with.")
    for index, limit in enumerate(rules.limits):
        if limit.plan is not None and limit.plan > plans:
            raise InputError(
                f"'rules.limits[{index}].plan' is {limit.plan}, but the menu has {plans} plans."
            )


def each_rule(rules: Rules) -> Iterator[tuple[str, Rules]]:
    """Each rule in force, in words, with the rules that are left without it."""
    for name in rules.keep:
        rest = tuple(other for other in rules.keep if other != name)
        yield f"keep plan '{name}' (rules.keep)", rules.model_copy(update={"keep": rest})
    for limit in rules.limits:
        others = tuple(other for other in rules.limits if other != limit)
        yield f"{_in_words(limit)} (rules.limits)", rules.model_copy(update={"limits": others})
    percent = rules.max_price_change_percent or 0
    switches = {
        "no_dominated_plan": "no plan is dominated by another",
        "off_peak_not_dearer": "off-peak is never dearer than peak",
        "max_price_change_percent": f"no fee moves more than {percent:g}%",
    }
    for key, words in switches.items():
        off = Rules.model_fields[key].default
        if getattr(rules, key) is not off:
            yield f"{words} (rules.{key})", rules.model_copy(update={key: off})


def _in_words(limit: Limit) -> str:
    bounds = {"exactly": limit.equals, "at least": limit.at_least, "at most": limit.at_most}
    demands = " and ".join(f"{k} {value:g}" for k, value in bounds.items() if value is not None)
    owner = "every plan" if limit.plan is None else f"plan {limit.plan}"
    return f"the {limit.attribute} of {owner} is {demands}"


def _kept_by_place(instance: Instance) -> dict[int, Plan]:
    """A kept plan stays in its place; if the menu has shrunk, it takes the last free one."""
    kept: dict[int, Plan] = {}
    for index, name in enumerate(plan_names(instance.current_plans)):
        if name in instance.rules.keep:
            place = index if index < instance.plans else max(set(range(instance.plans)) - set(kept))
            kept[place] = Plan.of(instance.current_plans[index].values, name)
    return kept


def _near(grid: Grid, current: Plan, share: float) -> Grid:
    return tuple(
        levels
        if attribute == "free_km"  # an allowance, not a fee
        else tuple(level for level in levels if abs(level - now) <= share * now + _TOLERANCE)
        for attribute, levels, now in zip(ATTRIBUTES, grid, current.values, strict=True)
    )


def _with_fixed_values(grid: Grid, limits: list[Limit]) -> Grid:
    """An attribute may be fixed at a value that the grid lacks."""
    result = []
    for attribute, levels in zip(ATTRIBUTES, grid, strict=True):
        own = [limit for limit in limits if attribute.startswith(limit.attribute)]
        fixed = {limit.equals for limit in own if limit.equals is not None}
        result.append(tuple(sorted({*levels, *fixed})))
    return tuple(result)


def _limited(grid: Grid, limit: Limit) -> Grid:
    low = limit.at_least if limit.equals is None else limit.equals
    high = limit.at_most if limit.equals is None else limit.equals

    def allowed(level: float) -> bool:
        return (low is None or level >= low) and (high is None or level <= high)

    return tuple(
        tuple(filter(allowed, levels)) if attribute.startswith(limit.attribute) else levels
        for attribute, levels in zip(ATTRIBUTES, grid, strict=True)
    )
