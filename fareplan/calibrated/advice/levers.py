"""Prices that the search was not allowed to touch, and what a small step in each would bring."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.ranges import price_ranges
from fareplan.calibrated.rules.start import to_judge
from fareplan.pricing.billing.trips import dot
from fareplan.pricing.plans.distance import MILES, distance_unit
from fareplan.pricing.plans.new_parts import USUAL_TIMES, has_the_rate, times_in, with_clock_rate
from fareplan.pricing.plans.parts import without_trip_type
from fareplan.pricing.plans.plan import Plan, price_rows
from fareplan.validation import Frozen

_SHARE_OF_THE_BILL = 0.02  # that a new fee adds; our assumption, like the next
_SHARE_OF_AN_ALLOWANCE = 0.2
_SHARE_OF_A_RATE = 0.2
_ALLOWANCES = ("free_km", "free_miles", "free_km_per_day", "free_minutes")
_ROUND_FIGURES = (1, 2, 5)


class Lever(Frozen):
    """Of a plan of the table, counted from 1. The gain is a month's, on top of the table's."""

    plan: int
    price: str
    now: float
    to: float
    gain: float


def levers(instance: CalibratedInstance, plans: Sequence[Plan]) -> Iterator[Lever]:
    """Fees that are 0 or lacking, today and in the table; free km or minutes; and clock rates."""
    reaction = instance.react(plans)
    terms = to_judge(instance.terms, plans, reaction.table)
    ranges = price_ranges(terms)
    is_in_miles = distance_unit(plans) is MILES
    for p, plan in enumerate(plans):
        if instance.members.trips.start is not None:
            yield from _clock_rates(instance, reaction, p, plans, terms.anchors[p])
        prices = {"trip_fee": 0.0} | plan.prices
        for row in price_rows([plan.with_prices(prices)]):
            names = [name for name in prices if row.name in (name, without_trip_type(name)[0])]
            allowed, now = ranges.get((p, names[0])), prices[names[0]]
            if (allowed and not allowed.is_fixed) or (is_in_miles and row.name == "km_fee"):
                continue

            def at(value: float, p: int = p, names: Sequence[str] = names) -> Reaction:
                moved = plans[p].with_prices(plans[p].prices | dict.fromkeys(names, value))
                return reaction.with_plan(p, moved)

            if now and row.part_name in _ALLOWANCES:
                to = float(math.floor(now * (1 - _SHARE_OF_AN_ALLOWANCE)))
            elif not now and row.part.is_fee and not row.part.is_credit:
                to = _small_fee(reaction, at, p, instance.terms.decimals)
            else:
                continue
            if to != now:
                gain = instance.goal.value(at(to)) - instance.goal.value(reaction)
                yield Lever(plan=p + 1, price=row.name, now=now, to=to, gain=gain)


def _clock_rates(
    instance: CalibratedInstance, reaction: Reaction, p: int, plans: Sequence[Plan], anchor: Plan
) -> Iterator[Lever]:
    """A weekend and a night rate, a little below or above the plan's own, whichever brings more."""
    plan, times = plans[p], times_in(plans)
    for name in (n for n in USUAL_TIMES if not (has_the_rate(plan, n) or has_the_rate(anchor, n))):
        neutral = with_clock_rate(plan, name, times[name])
        rates = {n: x for n, x in neutral.prices.items() if name in neutral.kinds[n].within and x}
        tries = []
        for factor in (1 - _SHARE_OF_A_RATE, 1 + _SHARE_OF_A_RATE) if rates else ():
            to = {n: round(x * factor, instance.terms.decimals + 1) for n, x in rates.items()}
            moved = reaction.with_plan(p, neutral.repriced(to))
            tries.append((instance.gain(moved) - instance.gain(reaction), to))
        if tries:
            (gain, to), first = max(tries, key=lambda each: each[0]), next(iter(rates))
            price = neutral.kinds[first].group
            yield Lever(plan=p + 1, price=price, now=rates[first], to=to[first], gain=gain)


def _small_fee(reaction: Reaction, at: Callable[[float], Reaction], p: int, decimals: int) -> float:
    """A round one that adds a little to the bills of the plan's members. 0 if none would pay it."""
    least = 10.0**-decimals
    bills, dearer = (dot(reaction.members[p], r.table.bills[p]) for r in (reaction, at(least)))
    if dearer - bills < 1e-9:
        return 0
    wanted = max(least * _SHARE_OF_THE_BILL * bills / (dearer - bills), least)
    figures = np.outer(10.0 ** np.arange(-decimals, 9), _ROUND_FIGURES).ravel()
    return round(float(figures[np.abs(np.log(figures / wanted)).argmin()]), decimals)
