"""Business rules, turned into the levels that each place on the menu may take."""

from collections.abc import Iterator
from dataclasses import dataclass

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.instance import Instance, Limit, Rules
from fareplan.pricing.levels import LevelsByPrice
from fareplan.pricing.plan import PRICES, Plan, plan_names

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
        key, place = f"'rules.limits[{index}].plan'", limit.place_among(names)
        if limit.plan is not None and place is None:
            hint = did_you_mean(str(limit.plan), names) or " Give one's name, or a plan's number."
            raise InputError(f"{key} names '{limit.plan}', which is not a current plan.{hint}")
        if place is not None and place >= plans:
            raise InputError(f"{key} is {limit.plan}, but the menu has {plans} plans.")


def each_rule(rules: Rules) -> Iterator[tuple[str, Rules]]:
    """Each rule in force, in words, with the rules that are left without it."""
    for name in rules.keep:
        rest = tuple(other for other in rules.keep if other != name)
        yield f"keep plan '{name}' (rules.keep)", rules.model_copy(update={"keep": rest})
    for limit in rules.limits:
        others = tuple(other for other in rules.limits if other != limit)
        yield f"{_in_words(limit)} (rules.limits)", rules.model_copy(update={"limits": others})
    percent = rules.max_price_change_percent or 0
    members, rise = rules.min_members_share or 0, rules.max_bill_rise_percent or 0
    switches = {
        "no_dominated_plan": "no plan is dominated by another",
        "off_peak_not_dearer": "off-peak is never dearer than peak",
        "max_price_change_percent": f"no fee moves more than {percent:g}%",
        "keep_price_order": "the plans keep their order in each price",
        "price_step": "prices are round",
        "min_members_share": f"members stay at {100 * members:g}% of today's or more",
        "max_bill_rise_percent": f"95% of members pay at most {rise:g}% more",
    }
    for key, words in switches.items():
        off = Rules.model_fields[key].default
        if getattr(rules, key) != off:
            yield f"{words} (rules.{key})", rules.model_copy(update={key: off})


def _in_words(limit: Limit) -> str:
    bounds = {"exactly": limit.equals, "at least": limit.at_least, "at most": limit.at_most}
    demands = " and ".join(f"{k} {value:g}" for k, value in bounds.items() if value is not None)
    owner = "every plan" if limit.plan is None else f"plan {limit.plan!r}"
    return f"the {limit.attribute} of {owner} is {demands}"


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
