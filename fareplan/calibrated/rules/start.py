"""Searching or judging a table with other plans or parts than today's.

Its *anchors* are its plans at the prices that the rules measure changes from: today's, where
today's plan has such a price, and else its own.
"""

from collections.abc import Sequence
from contextlib import suppress

from pydantic import ValidationError

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.priced_table import Priced, places_by_name
from fareplan.errors import InputError
from fareplan.pricing.plans.new_parts import (
    cap_called,
    clock_rate_in,
    has_the_rate,
    times_in,
    with_cap,
    with_clock_rate,
    without_needless_rates,
)
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names, prices_in


def starting_from(instance: CalibratedInstance, plans: Sequence[Plan]) -> CalibratedInstance:
    """The search then moves these plans, with the parts that they have."""
    terms = instance.terms
    named = _with_their_likes(terms, plans, instance.price(plans))
    for name in kept_but_gone(terms, named):
        raise InputError(
            f"The rules cannot all hold: 'rules.keep' keeps {name}, which the table to start from "
            "does not have."
        )
    anchors = (
        _at_the_prices_of(known, plan) if known else plan
        for plan, known in zip(named, _known_anchors(terms, named), strict=True)
    )
    return instance.with_terms(start=tuple(anchors))


def to_judge(terms: Terms, plans: Sequence[Plan], table: Priced) -> Terms:
    """With an anchor for each of these plans. A part that they add is not opened by that."""
    named = _with_their_likes(terms, plans, table)
    anchors = (
        known.model_copy(update={"name": plan.name, "like": plan.like}) if known else plan
        for plan, known in zip(named, _known_anchors(terms, named), strict=True)
    )
    return terms.model_copy(update={"start": tuple(anchors)})


def kept_but_gone(terms: Terms, plans: Sequence[Plan]) -> list[str]:
    places, names = places_by_name(plans, terms.current_plans), plan_names(terms.current_plans)
    return [name for name in terms.rules.keep if names.index(name) not in places]


def opened_by_the_limits(instance: CalibratedInstance) -> CalibratedInstance:
    """With each clock rate and longer cap that a limit names, and that a plan lacks.

    A limit on all plans opens such a part only if no plan has it.
    """
    terms, anchors = instance.terms, list(instance.terms.anchors)
    names, times, origins = plan_names(terms.current_plans), times_in(anchors), terms.origins
    for limit in terms.rules.limits:
        if limit.plan is None and any(map(limit.is_about, prices_in(terms.anchors))):
            continue
        rate, most = clock_rate_in(limit.attribute), limit.equals or limit.at_most
        for p, origin in enumerate(origins):
            is_meant = limit.plan is None or limit.place_among(names) == origin
            if not is_meant or (origin is not None and names[origin] in terms.rules.keep):
                continue
            if rate and rate in times:
                anchors[p] = with_clock_rate(anchors[p], rate, times[rate])
            elif most and (cap := cap_called(limit.attribute, most)):
                anchors[p] = with_cap(anchors[p], cap)
    return instance if anchors == list(terms.anchors) else instance.with_terms(start=tuple(anchors))


def as_published(terms: Terms, plans: Sequence[Plan]) -> tuple[Plan, ...]:
    """Of the anchors at other prices. An opened clock rate that came to nothing is left out."""
    if not terms.start:
        return tuple(plans)
    today = (None if origin is None else terms.current_plans[origin] for origin in terms.origins)
    return tuple(map(without_needless_rates, plans, today))


def with_opened_rates(terms: Terms, plans: Sequence[Plan]) -> list[Plan]:
    """The inverse of `as_published`."""
    found = list(plans)
    for p, (origin, anchor) in enumerate(zip(terms.origins, terms.start, strict=False)):
        for name, when in times_in([anchor]).items():
            is_old = origin is not None and has_the_rate(terms.current_plans[origin], name)
            if has_the_rate(anchor, name) and not is_old:
                found[p] = with_clock_rate(found[p], name, when)
    return found


def _with_their_likes(terms: Terms, plans: Sequence[Plan], table: Priced) -> list[Plan]:
    """Each under a name of its own, and a new one with the plan of today's that it is like."""
    today = plan_names(terms.current_plans)
    return [
        plan.model_copy(
            update={"name": name, "like": today[place]}
            if p in table.variants
            else {"name": today[place], "like": None}
        )
        for p, (plan, name, place) in enumerate(
            zip(plans, plan_names(plans), table.today_place, strict=True)
        )
    ]


def _known_anchors(terms: Terms, named: Sequence[Plan]) -> list[Plan | None]:
    """The terms' own anchor of that name or origin, or else today's plan."""
    by_name = dict(zip(plan_names(terms.anchors), terms.anchors, strict=True))
    by_origin = dict(enumerate(terms.current_plans)) | {
        origin: anchor
        for origin, anchor in zip(terms.origins, terms.anchors, strict=True)
        if origin is not None
    }
    origins = terms.model_copy(update={"start": tuple(named)}).origins
    return [
        by_name.get(plan.name or "") if origin is None else by_origin[origin]
        for plan, origin in zip(named, origins, strict=True)
    ]


def _at_the_prices_of(known: Plan, plan: Plan) -> Plan:
    """It gets back the plain parts that it has lost, unless it states them in another unit."""
    own, theirs = plan.prices, known.prices
    shared = {name: theirs.get(name, value) for name, value in own.items()}
    with suppress(ValidationError):
        return plan.with_prices({name: x for name, x in theirs.items() if name in PRICES} | shared)
    return plan.with_prices(shared)
