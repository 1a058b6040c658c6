"""What the GBFS feed cannot state of a table, in words."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from fareplan.pricing.plans.distance import distance_unit
from fareplan.pricing.plans.money import rounded
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.report.folder.gbfs_fares import NOT_STATED, feed_fare
from fareplan.report.folder.gbfs_offers import is_by_the_clock, offers_with_entries
from fareplan.report.formats import listed, price


def what_is_lost(plans: Sequence[Plan], decimals: int) -> list[str]:
    """An amount has at least so many decimals."""
    sentences = []
    if lost := parts_not_stated(plans):
        sentences.append(
            "GBFS cannot state these, so only the feed's descriptions have them: "
            f"{'; '.join(lost)}."
        )
    apart = [
        [f"'{o.name}'" for tariff in plan.tariffs.values() for o in offers_with_entries(tariff)]
        for plan in plans
    ]
    if offers := _with_their_plans(plans, apart):
        sentences.append(
            "An offer that prices distance in its own way has entries of its own in the GBFS feed, "
            f"and the plan's entry can be too dear where that offer wins: {'; '.join(offers)}."
        )
    if cases := list(_short_trips(plans, decimals)):
        sentences.append(
            "GBFS cannot state a minimum fare on time and distance together, so the feed "
            f"overcharges some short trips: {'; '.join(cases)}."
        )
    return sentences


def parts_not_stated(plans: Sequence[Plan]) -> list[str]:
    def of(plan: Plan) -> Iterator[str]:
        tariffs = plan.tariffs.values()
        offers = [offer for tariff in tariffs for offer in tariff.offers or ()]
        holders = [plan, *tariffs, *(offer for offer in offers if not is_by_the_clock(offer))]
        for key, words in NOT_STATED.items():
            if any(getattr(holder, key, None) for holder in holders):
                yield f"{words} ('{key}')"
        yield from (f"the offer '{o.name}' (by the clock)" for o in offers if is_by_the_clock(o))

    return _with_their_plans(plans, [list(of(plan)) for plan in plans])


def _with_their_plans(plans: Sequence[Plan], things: Sequence[Sequence[str]]) -> list[str]:
    """Each thing once, with the plans that have it unless all do."""
    owners = defaultdict[str, list[str]](list)
    for name, theirs in zip(plan_names(plans), things, strict=True):
        for thing in dict.fromkeys(theirs):
            owners[thing].append(name)
    return [
        thing if len(names) == len(plans) else f"{thing} of {listed(names)}"
        for thing, names in owners.items()
    ]


def _short_trips(plans: Sequence[Plan], decimals: int) -> Iterator[str]:
    for name, plan in zip(plan_names(plans), plans, strict=True):
        fares = [
            feed_fare(tariff, t, offer)
            for tariff in plan.tariffs.values()
            for offer in (None, *offers_with_entries(tariff))
            for t in range(len(TRIP_TYPES))
        ]
        unit, longest = distance_unit([plan]), {}
        for amount, kind in sorted(filter(None, (fare.too_dear_under for fare in fares))):
            far = f"{math.ceil(unit.from_km(amount)):,} {unit.many}"
            longest[kind] = far if kind == "km" else f"{amount:,} {kind}"
        if longest:
            most = price(rounded(max(fare.included for fare in fares), 6), decimals)
            yield f"{name} under {' or '.join(longest.values())}, by at most {most}"
