"""Parts of a table that can never apply, or that limit nothing. They are usually typing errors."""

import math
from collections.abc import Iterator, Sequence

from fareplan.errors import did_you_mean
from fareplan.pricing.billing.periods import minutes_by_rate
from fareplan.pricing.billing.probes import Contender, paying_trips
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.pricing.plans.tariff import Offer, Tariff, length_in_words
from fareplan.pricing.plans.week import HOUR, minutes_left_in


def idle_parts(plans: Sequence[Plan], today: Sequence[Plan] = ()) -> list[str]:
    """A warning for each, but for those that `today`'s plan in the same place has too.

    One that several vehicle classes share is given once.
    """
    warnings = []
    for place, (name, plan) in enumerate(zip(plan_names(plans), plans, strict=True)):
        by_class = {}
        for vehicle, tariff in plan.tariffs.items():
            known = set(_idle(today[place].tariff_of(vehicle))) if today else ()
            by_class[vehicle] = [fault for fault in _idle(tariff) if fault not in known]
        for fault in dict.fromkeys(fault for faults in by_class.values() for fault in faults):
            classes = [vehicle for vehicle, faults in by_class.items() if fault in faults]
            where = "" if len(classes) == len(by_class) else f" for {', '.join(classes)}"
            warnings.append(f"In {name}{where}, {fault}.")
    return warnings


def lacking_in_the_log(plans: Sequence[Plan], trips: Trips, zones: Sequence[str]) -> Iterator[str]:
    known = set(map(plain_name, zones))
    for zone in fee_zones(plans):
        if plain_name(zone) not in known:
            yield (
                f"'zone_fees' names the zone '{zone}', where no trip of the log starts or ends."
                f"{did_you_mean(zone, zones)}"
            )
    unclassed = len(trips) if trips.vehicle is None else trips.vehicle.are_among([""]).sum()
    if unclassed and any(plan.vehicles for plan in plans):
        yield (
            f"{unclassed:,} trips have no vehicle class, and are billed at the plans' own prices. "
            "If a column holds the classes, name it in 'source.columns.vehicle_class'."
        )
    tariffs = [tariff for plan in plans for tariff in plan.tariffs.values()]
    if trips.booked_after is None and any(tariff.unused_booking_share for tariff in tariffs):
        yield (
            "'unused_booking_share' never applies, because the log has no booked times. If a "
            "column holds them, name it in 'source.columns.booked_end'."
        )


def _idle(tariff: Tariff) -> Iterator[str]:
    offers = tariff.offers or ()
    for offer in offers:
        yield from _unlimited(offer)
    for whose, time in (("", tariff), *((offer.name, offer) for offer in offers)):
        rates = time.clock_rates or ()
        for rate, minutes in zip(rates, minutes_by_rate(tuple(r.when for r in rates)), strict=True):
            if not minutes.any():
                name = f"'{rate.name}'{_of(whose)}"
                yield f"the clock rate {name} never applies: earlier ones hide it"
    yield from (_unpaid(each) for each, trips in paying_trips(tariff).items() if trips is None)


def _of(offer: str) -> str:
    return f" of the offer '{offer}'" if offer else ""


def _unpaid(part: Contender) -> str:
    if part.is_cap:
        return (
            f"the cap '{part.key}'{_of(part.offer)} never applies: it is at or above what it caps"
        )
    if part.offer:
        return f"the offer '{part.offer}' is never the cheapest way to pay for a rental"
    return "the minimum fare never applies: even a rental of one minute costs that much"


def _unlimited(offer: Offer) -> Iterator[str]:
    """A rate of 0 says that it is meant."""
    longest = HOUR * (offer.max_hours or math.inf)
    if offer.within:
        longest = min(longest, minutes_left_in(offer.within).max())
    included = offer.free_minutes
    if included and included < longest and not (offer.rate_key or offer.clock_rates):
        yield (
            f"the offer '{offer.name}' has no rate beyond the time that it includes "
            f"({length_in_words(included)}), so a longer rental pays nothing more for its time. "
            "Give the offer a 'minute_fee' or an 'hour_fee' beside its 'free_minutes', or end it "
            "there with 'max_hours'"
        )
    allowances = ("free_miles", "free_km", "free_km_per_day")
    key = next((key for key in allowances if getattr(offer, key) is not None), None)
    if key and offer.km_fee is None and offer.mile_fee is None and not offer.all_bands:
        yield (
            f"the offer '{offer.name}' has no rate beyond the distance that it includes, so any "
            f"distance is free. Give the offer its own '{'mile' if 'miles' in key else 'km'}_fee' "
            f"beside its '{key}': the plan's does not apply to it"
        )
