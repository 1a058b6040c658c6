"""Why the bills do not fit: the usual omissions from a table, each tried on the log itself."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Mask, Numbers, Trips
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.parts import KM_IN_A_MILE
from fareplan.pricing.plans.plan import Plan

CLOSE = 0.01  # of the bill
_ROUNDING = 0.011  # a cent either way is no miss, however small the bill
_STEPS, _MINIMUMS = (None, 1, 15, 30, 60), (None, 15, 30, 60, 120)
_TAX_PERCENTS = (2, 30)
# Our assumptions: what a cause must make fit, how many more that must be, and what each of
# several causes together must add. They are shares of the trips.
_LEAST_FIT, _LEAST_GAIN, _COST_OF_A_CAUSE = 0.7, 0.1, 0.02
_MILES = {
    1 / KM_IN_A_MILE: "the plans' distances and km fees read as miles (write 'mile_fee' and "
    "'free_miles'), or the log's miles as km ('source.distance_unit')",
    KM_IN_A_MILE: "the log's distances read as miles ('source.distance_unit')",
}

# Some trips, what they were billed, and the plans of which each may have been on any.
Billed = tuple[Trips, Numbers, Sequence[Plan]]


class _Try(NamedTuple):
    fit: float
    causes: list[str]


def is_within(share: float, computed: Numbers, amount: Numbers) -> Mask:
    return np.asarray(np.abs(computed - amount) <= np.maximum(share * np.abs(amount), _ROUNDING))


def likely_cause(billed: Sequence[Billed], tax: Tax) -> str:
    """A sentence, or "" if nothing that was tried makes the bills fit."""
    tries = list(_tries(billed, tax))
    best = max(tries, key=lambda each: each.fit - _COST_OF_A_CAUSE * len(each.causes))
    if best.fit < max(_LEAST_FIT, tries[0].fit + _LEAST_GAIN):
        return ""
    return f"With {' and '.join(best.causes)}, {best.fit:.0%} of the trips would fit within 1%."


def _tries(billed: Sequence[Billed], tax: Tax) -> Iterator[_Try]:
    """The first is the table as it is."""
    amount = np.concatenate([amounts for _, amounts, _ in billed])
    as_billed = tax.kept_of_prices / tax.kept_of_amounts
    for scale in (1, *_MILES):
        scaled = [(replace(trips, km=trips.km * scale), plans) for trips, _, plans in billed]
        for step, minimum in product(_STEPS, _MINIMUMS):
            given = {"time_step": step, "minimum_minutes": minimum}
            changes = {key: value for key, value in given.items() if value}
            fares = np.hstack([_fares(plans, changes, trips) for trips, plans in scaled])
            causes = [f"{key} = {value} in the plans" for key, value in changes.items()]
            causes += [_MILES[scale]] if scale != 1 else []
            yield _Try(_fit(as_billed * fares, amount), causes)
            for factor, setting in _other_taxes(fares, amount):
                if abs(factor - as_billed) > CLOSE:
                    yield _Try(_fit(factor * fares, amount), [*causes, setting])


def _fares(plans: Sequence[Plan], changes: Mapping[str, int], trips: Trips) -> Numbers:
    by_plan = {plan: Fares(plan.model_copy(update=changes), trips).total for plan in set(plans)}
    return np.array([by_plan[plan] for plan in plans])


def _fit(fares: Numbers, amount: Numbers) -> float:
    return float(is_within(CLOSE, fares, amount).any(axis=0).mean())


def _other_taxes(fares: Numbers, amount: Numbers) -> Iterator[tuple[float, str]]:
    """Each as what turns a price into an amount. The rate is the commonest ratio of the two."""
    yield 1, "the same tax in the amounts as in the prices ('tax.in_amounts')"
    is_known = (fares > 0) & (amount > 0)
    ratios = np.sort(np.log(np.broadcast_to(amount, fares.shape)[is_known] / fares[is_known]))
    if not len(ratios):
        return
    ends = np.searchsorted(ratios, ratios + CLOSE / 2)
    first = int((ends - np.arange(len(ratios))).argmax())
    ratio = float(np.median(ratios[first : ends[first]]))
    percent = round(100 * float(np.expm1(abs(ratio))), 1)
    if _TAX_PERCENTS[0] <= percent <= _TAX_PERCENTS[1]:
        where = "in_prices = false, in_amounts = true" if ratio > 0 else "in_amounts = false"
        yield (1 + percent / 100) ** np.sign(ratio), f"tax = {{ percent = {percent:g}, {where} }}"
