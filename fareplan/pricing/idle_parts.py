"""Parts of a table that can never apply. They are usually typing errors."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from fareplan.errors import did_you_mean
from fareplan.pricing.fares import Fares
from fareplan.pricing.named_prices import plain_name
from fareplan.pricing.parts import KM_IN_A_MILE, TRIP_TYPES
from fareplan.pricing.periods import minutes_by_rate
from fareplan.pricing.plan import Plan, fee_zones, plan_names
from fareplan.pricing.tariff import Offer, Tariff, Time
from fareplan.pricing.trips import Trips
from fareplan.pricing.week import DAY, HOUR, WEEK, minutes_left_in, minutes_of

_USUAL_MINUTES = (1, 10, 30, *range(HOUR, DAY, HOUR), *range(DAY, WEEK, DAY // 2), WEEK, 5 * WEEK)
_USUAL_KM = (0, 30, 300, 5000)


def idle_parts(plans: Sequence[Plan]) -> list[str]:
    """A warning for each. One that several vehicle classes share is given once."""
    warnings = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        by_class = {vehicle: list(_idle(tariff)) for vehicle, tariff in plan.tariffs.items()}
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
    yield from _idle_in_time(tariff, "")
    for offer in tariff.offers or ():
        yield from _idle_in_time(offer, f" of the offer '{offer.name}'")
    if tariff.offers:
        paid = _paid(tariff.model_copy(update={"minimum_fare": None}), with_distances=True)
        for offer in tariff.offers:
            if not paid[f"{offer.name}.price"]:
                yield f"the offer '{offer.name}' is never the cheapest way to pay for a rental"


def _idle_in_time(time: Time, whose: str) -> Iterator[str]:
    rates = time.clock_rates or ()
    for rate, minutes in zip(rates, minutes_by_rate(tuple(r.when for r in rates)), strict=True):
        if not minutes.any():
            yield f"the clock rate '{rate.name}'{whose} never applies: earlier ones hide it"
    caps = [key for _, key, _ in time.all_caps] + ["later_day_cap"] * bool(time.later_day_cap)
    if caps:
        alone = Tariff.model_construct(**{key: getattr(time, key) for key in Time.model_fields})
        paid = _paid(alone, with_distances=False)
        for key in caps:
            if not paid[key]:
                yield f"the cap '{key}'{whose} never applies: it is above what it caps"


def _paid(tariff: Tariff, with_distances: bool) -> dict[str, float]:
    """The quantities of trips on both sides of every edge that the tariff has."""
    starts, minutes, km = {0}, set(map(float, _USUAL_MINUTES)), {0.0}
    for _, when in tariff.whens:
        holds = minutes_of(when)
        edges = np.flatnonzero(holds != np.roll(holds, 1))
        starts |= set(edges.tolist())
        minutes |= set(np.minimum(minutes_left_in(when)[edges[holds[edges]]], WEEK).tolist())
    parts: list[Tariff | Offer] = [tariff, *(tariff.offers or ())]
    for part in parts:
        free, step = part.free_minutes or 0, part.time_step or 0
        minutes |= {free + length for length in (0, step, *(m for m, *_ in part.all_caps))}
        allowance = (part.free_km or 0) + KM_IN_A_MILE * (part.free_miles or 0)
        km |= {*_USUAL_KM, allowance, *(n * (part.free_km_per_day or 0) for n in (1, 2, 7))}
    for offer in tariff.offers or ():
        minutes |= {HOUR * hours for hours in (offer.min_hours, offer.max_hours) if hours}
    by_type = any(price.trip_type is not None for price, _ in tariff.located())
    types = range(len(TRIP_TYPES) if by_type else 1)
    rows = np.array(list(product(minutes, km if with_distances else [0], types, starts))).T
    trips = Trips(rows[0], rows[1], rows[2].astype(np.intp), start=rows[3].astype(np.intp))
    return Fares(tariff, trips).quantities(np.ones(len(trips)))
