"""What the rules allow each single price to be, and which prices must keep an order."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import permutations

from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.rules.grid import Grid
from fareplan.errors import InputError
from fareplan.pricing.plans.money import smallest_step
from fareplan.pricing.plans.parts import TRIP_TYPES, UNITS, Price, kind_of, unit
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names, price_rows
from fareplan.pricing.solving.rules import Limit

TOLERANCE = 1e-9

Cell = tuple[int, str]  # a plan's place among the anchors, and the name of one of its prices


@dataclass(frozen=True)
class Bound:
    value: float
    keys: tuple[str, ...]  # the settings that set it


@dataclass(frozen=True)
class Range:
    price: Price
    low: Bound
    high: Bound
    today: float | None  # None for a part that a limit has opened
    grid: Grid

    @property
    def is_fixed(self) -> bool:
        return abs(self.high.value - self.low.value) < TOLERANCE

    def within(self, low: Bound, high: Bound) -> "Range":
        return replace(
            self,
            low=max(self.low, low, key=lambda bound: bound.value),
            high=min(self.high, high, key=lambda bound: bound.value),
        )


@dataclass(frozen=True)
class Order:
    """One price may not be above another. Time rates are compared by the minute."""

    lower: Cell
    higher: Cell
    key: str


def price_ranges(terms: Terms) -> dict[Cell, Range]:
    """For each price that the anchors have or a limit opens. A range may be empty."""
    ranges: dict[Cell, Range] = {}
    names, origins = plan_names(terms.anchors), terms.origins
    for p, (plan, name) in enumerate(zip(terms.anchors, names, strict=True)):
        prices = plan.prices
        for price in (PRICES | plan.kinds).values():
            today = prices.get(price.name)
            if today is not None or price.part_name not in UNITS:
                found = _range(terms, origins[p], price, today, is_kept=name in terms.rules.keep)
                if found and price.vehicle and _is_a_new_entry(terms, origins[p], price):
                    own = ranges.get((p, price.name.removeprefix(f"{price.vehicle}.")))
                    found = _in_step_with(own, found, terms.rules.limits)
                ranges |= {(p, price.name): found} if found else {}
        if ((p, "tier_km") in ranges) != ((p, "tier_km_fee") in ranges):
            raise InputError(
                f"'rules.limits' opens a km tier for {name}, which takes a limit on both 'tier_km' "
                "and 'tier_km_fee'."
            )
    return ranges


def price_orders(terms: Terms, ranges: dict[Cell, Range]) -> Iterator[Order]:
    alike, origins = dict[str, list[Cell]](), terms.origins
    for cell, allowed in ranges.items():
        if allowed.price.part.is_fee:
            alike.setdefault(kind_of(cell[1])[0], []).append(cell)
    for one, other in (pair for cells in alike.values() for pair in permutations(cells, 2)):
        t, other_t = kind_of(one[1])[1], kind_of(other[1])[1]
        if one[0] != other[0]:
            is_of_today = origins[one[0]] is not None and origins[other[0]] is not None
            if (
                terms.rules.keep_price_order
                and is_of_today
                and t == other_t
                and _not_above(one, other, ranges)
            ):
                yield Order(one, other, "rules.keep_price_order")
        elif t is not None and other_t is not None:
            if key := why_flat(terms, one[0]):
                yield Order(one, other, key)
            elif terms.rules.off_peak_not_dearer and _is_off_peak_of(t, other_t):
                yield Order(one, other, "rules.off_peak_not_dearer")
            elif terms.rules.keep_price_order and not other_t and _not_above(one, other, ranges):
                yield Order(
                    one, other, "rules.keep_price_order"
                )  # the high-demand peak stays on top


def why_flat(terms: Terms, p: int) -> str | None:
    """The key that keeps a plan's time rate the same for all trip types, if any does."""
    plan = terms.anchors[p]
    if plan_names(terms.anchors)[p] in terms.rules.keep:
        return None
    if terms.flat_minute_fee:
        return "menu.flat_minute_fee"
    by_type = (price for price in plan.kinds.values() if price.trip_type is not None)
    if len(set(plan.per_minute)) > 1 or any(price.vehicle or price.within for price in by_type):
        return None
    if any(tariff.clock_rates for tariff in plan.tariffs.values()):
        return "clock_rates"
    return "vehicles" if any(own.rate_key for own in (plan.vehicles or {}).values()) else None


def _is_off_peak_of(trip_type: int, other: int) -> bool:
    return TRIP_TYPES[trip_type].replace("_off_", "_") == TRIP_TYPES[other]


def _not_above(one: Cell, other: Cell, ranges: dict[Cell, Range]) -> bool:
    """Today. Two plans that both lack a price have no order in it."""
    lacking, values = ranges[one].price.when_lacking, []
    for cell in (one, other):
        today = ranges[cell].today
        if today is None and cell[1] == "tier_km_fee":
            return False
        values.append(lacking if today is None else today * unit(cell[1]))
    return values != [lacking, lacking] and values[0] <= values[1] + TOLERANCE


def _range(
    terms: Terms, origin: int | None, price: Price, today: float | None, is_kept: bool
) -> Range | None:
    """`today` is the anchor's price. `origin` is the place of today's plan, if it has one."""
    share, rules = terms.price_change_percent / 100, terms.rules
    limits = {
        index: limit
        for index, limit in enumerate(rules.limits)
        if limit.is_about(price)
        and limit.holds_for(-1 if origin is None else origin, terms.current_plans)
    }
    bounds = [_bounds(limit, index, price) for index, limit in limits.items()]
    lowest = max((low for low, _ in bounds), key=_value, default=Bound(0, ()))
    highest = min((high for _, high in bounds), key=_value, default=Bound(math.inf, ()))
    must_open = not lowest.value <= price.when_lacking <= highest.value
    opens = today in (None, 0) and (must_open or _may_open(price, today, limits.values()))
    if today is None and is_kept and must_open:
        asking = lowest if lowest.value > price.when_lacking else highest
        raise InputError(
            f"The rules cannot all hold: '{asking.keys[0]}' gives '{price.name}' "
            "to a plan that 'rules.keep' leaves without one. Loosen one of them."
        )
    if today is None and (is_kept or not opens):
        return None

    if is_kept:
        low = high = Bound(today or 0, ("rules.keep",))
    elif (
        not price.part.is_fee
    ):  # allowances, steps and the tier stay, as far as the limits let them
        near = min(max(today or 0, lowest.value), highest.value)
        low = high = Bound(near, (*lowest.keys, *highest.keys) or ("current_plans",))
    elif limits and _is_a_new_entry(terms, origin, price):
        low, high = _near_the_anchor(today or 0, lowest, highest, share)
    elif opens:
        low, high = _opened(price, lowest, highest, share)
    else:
        keys = ("rules.max_price_change_percent",)
        low, high = (Bound((today or 0) * f, keys) for f in (max(1 - share, 0), 1 + share))
    least = smallest_step(today or 0, terms.decimals)
    if price.part.is_cap and low.value < least:
        low = Bound(min(least, today or least), low.keys)
    demands = (price.setting_in(rules.price_step), price.setting_in(rules.price_endings))
    grid = Grid.of_the_rules(*demands, least) if price.part.is_fee else Grid(least)
    return Range(price, low, high, today, grid).within(lowest, highest)


def _is_a_new_entry(terms: Terms, origin: int | None, price: Price) -> bool:
    if not terms.start or origin is None or price.name in PRICES:
        return False
    return terms.current_plans[origin].value_of(price) is None


def _in_step_with(own: Range | None, of_a_class: Range, limits: Collection[Limit]) -> Range:
    """A class's new rate may go as far as the plan's own, unless it has a limit itself."""
    if not (own and own.today and of_a_class.today):
        return of_a_class
    if any(limit.is_about(of_a_class.price) for limit in limits):
        return of_a_class
    factor, grid = of_a_class.today / own.today, of_a_class.grid
    low = replace(own.low, value=grid.at_most(own.low.value * factor))
    high = replace(own.high, value=grid.at_least(own.high.value * factor))
    return replace(of_a_class, low=low, high=high)


def _near_the_anchor(
    own: float, lowest: Bound, highest: Bound, share: float
) -> tuple[Bound, Bound]:
    """Its limits decide. An end that they leave open stays near the nearest allowed value."""
    near, keys = min(max(own, lowest.value), highest.value), ("rules.max_price_change_percent",)
    return (
        lowest if lowest.value else Bound(near * max(1 - share, 0), keys),
        Bound(near * (1 + share), keys) if math.isinf(highest.value) else highest,
    )


def _may_open(price: Price, today: float | None, limits: Collection[Limit]) -> bool:
    """Of limits that 0 would meet. One for all plans leaves a stated 0, and a tier, alone."""
    if price.part.is_cap or not limits:
        return False
    is_plain_fee = today is None and not price.name.startswith("tier_")
    return is_plain_fee or any(limit.plan for limit in limits)


def _opened(price: Price, lowest: Bound, highest: Bound, share: float) -> tuple[Bound, Bound]:
    """With no price today to stay near, an open end stays near the end that was given."""
    if math.isinf(highest.value):
        return lowest, Bound(lowest.value * (1 + share), lowest.keys)
    if not lowest.value and (price.part.is_cap or price.name == "tier_km_fee"):
        return Bound(highest.value * max(1 - share, 0), highest.keys), highest
    return lowest, highest


def _bounds(limit: Limit, index: int, price: Price) -> tuple[Bound, Bound]:
    factor, keys = unit(limit.attribute) / unit(price.name), (f"rules.limits[{index}]",)
    low, high = (limit.at_least, limit.at_most) if limit.equals is None else [limit.equals] * 2
    return (
        Bound(round((low or 0) * factor, 9), keys),
        Bound(math.inf if high is None else round(high * factor, 9), keys),
    )


def _value(bound: Bound) -> float:
    return bound.value


def moved_prices(today: Plan, new: Plan) -> list[Price]:
    """As a printed table shows them: a rate that is the same for all trip types is one price."""

    def value(plan: Plan, row: Price) -> float:
        return row.when_lacking if (own := plan.value_of(row)) is None else own

    rows = price_rows([today, new])
    return [r for r in rows if not math.isclose(value(today, r), value(new, r), abs_tol=TOLERANCE)]
