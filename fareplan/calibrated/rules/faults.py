"""The rules that a table breaks. The search's own answer is put through this too."""

from collections.abc import Iterator, Sequence
from itertools import permutations

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.conditions import broken, conditions_of
from fareplan.calibrated.rules.ranges import (
    TOLERANCE,
    Range,
    moved_prices,
    price_orders,
    price_ranges,
)
from fareplan.calibrated.rules.start import kept_but_gone, to_judge, with_opened_rates
from fareplan.pricing.billing.dominance import is_never_cheaper
from fareplan.pricing.plans.new_parts import cap_called, clock_rate_in, times_in
from fareplan.pricing.plans.parts import UNITS, Price, unit
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names, prices_in
from fareplan.pricing.solving.solution import Fault


def table_faults(
    instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction
) -> list[Fault]:
    faults = [
        *_price_faults(to_judge(instance.terms, plans, reaction.table), plans),
        *map(_of_the_table, car_faults(instance.terms)),
    ]
    if instance.rules.no_dominated_plan:
        names = plan_names(plans)
        faults += [
            _of_the_table(f"{names[p]} beats {names[q]} on nothing ('rules.no_dominated_plan')", p)
            for p, q in dominated_pairs(plans)
        ]
    return [*faults, *map(_of_the_table, broken([*conditions_of(instance)], reaction, TOLERANCE))]


def car_faults(terms: Terms) -> Iterator[str]:
    """That the search may move no car is no rule for the analyst."""
    rules, moved = terms.fleet_rules, sum(map(abs, terms.car_changes))
    if not terms.pools:
        return
    cars = sum(pool.cars for pool in terms.pools) + sum(terms.car_changes)
    if 0 < rules.max_changes < moved:
        yield f"{moved} cars come or go, and 'fleet.max_changes' allows {rules.max_changes}"
    if rules.max_cars is not None and cars > rules.max_cars:
        yield f"there are {cars} cars, and 'fleet.max_cars' allows {rules.max_cars}"
    if rules.min_cars is not None and cars < rules.min_cars:
        yield f"there are {cars} cars, and 'fleet.min_cars' asks for {rules.min_cars}"


def dominated_pairs(plans: Sequence[Plan]) -> list[tuple[int, int]]:
    """Each plan that is at least as dear as another in everything, with that other."""
    pairs = permutations(range(len(plans)), 2)
    return [(p, q) for p, q in pairs if is_never_cheaper(plans[p], plans[q])]


def _of_the_table(text: str, plan: int | None = None) -> Fault:
    return Fault(text=text, brief=f"Breaks a rule: {text}.", plan=plan)


def _price_faults(terms: Terms, table: Sequence[Plan]) -> Iterator[Fault]:
    """The terms have an anchor for each plan of the table."""
    ranges, names = price_ranges(terms), plan_names(terms.anchors)
    for name in kept_but_gone(terms, terms.anchors):
        yield _of_the_table(f"today's plan {name} is missing ('rules.keep')")
    plans = with_opened_rates(terms, table)
    given = [plan.prices for plan in plans]
    kinds = PRICES | {price.name: price for price in prices_in([*terms.anchors, *plans])}

    def label(p: int, name: str) -> str:
        return f"{names[p]}'s '{kinds[name].label_in_a_sentence}'"

    for p, prices in enumerate(given):
        for name, price in kinds.items():
            value, allowed = prices.get(name, price.when_lacking), ranges.get((p, name))
            if allowed is None and name in prices and (value != price.when_lacking or price.within):
                key = _what_opens(terms, name)
                fault = f"is a part that today's plan lacks ('{key}' would open it)"
            else:
                fault = _range_fault(value, allowed, price) if allowed else ""
            if fault:
                brief = f"Breaks a rule: it {fault.rpartition(' (')[0]}."
                yield Fault(text=f"{label(p, name)} {fault}", brief=brief, plan=p, price=name)
    moved = sum(map(len, map(moved_prices, terms.anchors, plans)))
    if (most := terms.rules.max_changes) is not None and moved > most:
        yield _of_the_table(f"{moved} of the prices moved, and 'rules.max_changes' allows {most}")
    for order in price_orders(terms, ranges):
        lower, higher = (
            given[p].get(name, kinds[name].when_lacking) * unit(name)
            for p, name in (order.lower, order.higher)
        )
        if lower > higher + TOLERANCE:
            text = f"{label(*order.lower)} is above {label(*order.higher)} ('{order.key}')"
            brief = f"Breaks a rule: it is above {label(*order.higher)}."
            yield Fault(text=text, brief=brief, plan=order.lower[0], price=order.lower[1])


def _what_opens(terms: Terms, name: str) -> str:
    is_plain = name in PRICES and PRICES[name].part_name not in UNITS
    is_usual = clock_rate_in(name) in times_in(terms.current_plans) or cap_called(name, 1)
    return "rules.limits" if is_plain or is_usual else "menu.start"


def _range_fault(value: float, allowed: Range, price: Price) -> str:
    low, high = (f"{price.as_shown(end.value):.10g}" for end in (allowed.low, allowed.high))
    if allowed.low.keys == ("current_plans",) and abs(value - allowed.low.value) > TOLERANCE:
        return f"is not today's {low}, which the search keeps ('current_plans')"
    if value < allowed.low.value - TOLERANCE:
        return f"is below {low} ('{allowed.low.keys[0]}')"
    if value > allowed.high.value + TOLERANCE:
        return f"is above {high} ('{allowed.high.keys[0]}')"
    if allowed.grid.demand and not (allowed.grid.holds(value) or allowed.is_fixed):
        return f"is not {allowed.grid.demand}"
    return ""
