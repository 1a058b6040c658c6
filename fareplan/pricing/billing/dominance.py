"""Whether one plan is at least as dear as another in every part."""

from fareplan.pricing.plans.parts import kind_of, unit
from fareplan.pricing.plans.plan import Plan, prices_in
from fareplan.pricing.plans.tariff import BAND_KEY, TIER

_NOISE = 1e-9
_COSTS_MORE = ("minimum_minutes", "unused_booking_share")  # of the numbers that are not money


def is_never_cheaper(plan: Plan, other: Plan) -> bool:
    """Plans with other steps, clocks, offers or classes cannot be compared part by part."""
    if _outline(plan) != _outline(other):
        return False
    own, theirs = (
        {kind_of(name): value * unit(name) for name, value in each.prices.items()}
        for each in (plan, other)
    )
    for price in prices_in([plan, other]):
        kind = kind_of(price.name)
        if price.vehicle and not (kind in own and kind in theirs):
            return False
        if price.name.startswith((BAND_KEY, *TIER)):  # compared km by km, below
            continue
        one, two = (each.get(kind, price.when_lacking) for each in (own, theirs))
        costs_more = price.part_name in _COSTS_MORE or (
            price.part.is_fee and not price.part.is_credit
        )
        if one < two - _NOISE if costs_more else one > two + _NOISE:
            return False
    starts = (start for each in (plan, other) for start, *_ in each.all_bands)
    return all(_km_fee_at(km, plan) >= _km_fee_at(km, other) - _NOISE for km in starts)


def _km_fee_at(km: float, plan: Plan) -> float:
    first = (plan.mile_fee or 0) * unit("mile_fee") or plan.km_fee
    return [first, *(rate for start, _, rate in plan.all_bands if start <= km)][-1]


def _outline(plan: Plan) -> list[object]:
    return [
        (
            vehicle,
            tariff.time_step,
            tariff.whens,
            [(o.name, o.min_hours, o.max_hours, o.time_step) for o in tariff.offers or ()],
            [(fee.name, fee.zones) for fee in tariff.zone_fees or ()],
        )
        for vehicle, tariff in plan.tariffs.items()
    ]
