"""Giving a plan a clock rate or a longer cap that it lacks, and taking back a needless rate."""

import re
from collections.abc import Sequence
from typing import TypeVar

from fareplan.pricing.plans.parts import UNITS, without_trip_type
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import Cap, ClockRate, Tariff, by_trip_type
from fareplan.pricing.plans.week import DAY, HOUR

# When a rate of this name applies, unless some plan of the table says otherwise.
USUAL_TIMES = {"weekend": "Sat-Sun", "night": "23:00-07:00"}

Own = TypeVar("Own", bound=Tariff)


def times_in(plans: Sequence[Plan]) -> dict[str, str]:
    """The clock rates that a plan of this table may be given, each with its `when`."""
    tariffs = (tariff for plan in plans for tariff in plan.tariffs.values())
    return USUAL_TIMES | {r.name: r.when for tariff in tariffs for r in tariff.clock_rates or ()}


def clock_rate_in(price: str) -> str | None:
    """The name of the rate, for a price such as `weekend.hour_fee`."""
    name, _, key = without_trip_type(price)[0].rpartition(".")
    return name if name and UNITS.get(key, ("",))[0] == "time" else None


def cap_called(name: str, price: float) -> Cap | None:
    """For a name such as `cap_168h`. The caps of an hour and a day have keys of their own."""
    if not (found := re.fullmatch(r"cap_(\d{1,4})h", name)):
        return None
    is_new = 0 < (hours := int(found[1])) <= 24 * 366 and hours * HOUR not in (HOUR, DAY)
    return Cap(hours=hours, price=price) if is_new else None


def has_the_rate(plan: Plan, name: str) -> bool:
    return any(name == own for tariff in plan.tariffs.values() for own, _ in tariff.whens)


def with_clock_rate(plan: Plan, name: str, when: str) -> Plan:
    """At the plan's own rate, and at each class's, so that no fare changes yet."""
    if has_the_rate(plan, name):
        return plan

    def given(own: Own, billed: Tariff) -> Own:
        if not (key := billed.rate_key):
            return own
        rates = by_trip_type(getattr(billed, key))
        rate = {"name": name, "when": when, key: rates[0] if len(set(rates)) == 1 else rates}
        clock_rates = (*(billed.clock_rates or ()), ClockRate.model_validate(rate))
        return own.model_copy(update={"clock_rates": clock_rates})

    classes = {
        vehicle: given(own, plan.tariff_of(vehicle))
        if own.rate_key or own.clock_rates is not None
        else own
        for vehicle, own in (plan.vehicles or {}).items()
    }
    return given(plan, plan).model_copy(update={"vehicles": classes or plan.vehicles})


def with_cap(plan: Plan, cap: Cap) -> Plan:
    """A class with caps of its own keeps those."""
    if any(minutes == cap.minutes for minutes, *_ in plan.all_caps):
        return plan
    return plan.model_copy(update={"caps": (*(plan.caps or ()), cap)})


def without_needless_rates(plan: Plan, today: Plan | None) -> Plan:
    """Without the clock rates that today's plan lacks, as far as they are the plan's own rate."""
    tariffs = plan.tariffs.values()
    for rate in reversed([rate for tariff in tariffs for rate in tariff.clock_rates or ()]):
        if not (today and has_the_rate(today, rate.name)):
            without = _without_the_rate(plan, rate.name)
            if with_clock_rate(without, rate.name, rate.when).tariffs == plan.tariffs:
                plan = without
    return plan


def _without_the_rate(plan: Plan, name: str) -> Plan:
    def less(own: Own) -> Own:
        if not any(rate.name == name for rate in own.clock_rates or ()):
            return own
        rest = tuple(rate for rate in own.clock_rates or () if rate.name != name)
        return own.model_copy(update={"clock_rates": rest or None})

    classes = {vehicle: less(own) for vehicle, own in (plan.vehicles or {}).items()}
    return less(plan).model_copy(update={"vehicles": classes or plan.vehicles})
