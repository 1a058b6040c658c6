"""The price table as a GBFS 3.0 feed, with an entry for each plan, class and trip type."""

import itertools
import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from fareplan.pricing.billing.fares import Fares, class_called
from fareplan.pricing.billing.trips import Numbers, Trips
from fareplan.pricing.plans.distance import distance_unit
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.parts import KM_IN_A_MILE, TRIP_TYPES
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.pricing.plans.tariff import Offer, by_trip_type
from fareplan.report.folder.gbfs_fares import feed_fare
from fareplan.report.folder.gbfs_limits import parts_not_stated, what_is_lost
from fareplan.report.folder.gbfs_offers import offers_with_entries
from fareplan.report.folder.gbfs_wording import Wording, needless_phrases, own_name
from fareplan.report.formats import count, counted, percent
from fareplan.settings.root import Settings
from fareplan.store.artifacts import digest

_EXTENSIONS = ("tier_km", "hour_cap", "day_cap", "min_hours", "max_hours")
MOST_TRIPS_FOR_THE_FEED = 50_000
_FAR_OFF = 0.05  # of a trip's fare


def pricing_plans(
    plans: Sequence[Plan], note: str, settings: Settings, updated: datetime
) -> dict[str, Any]:
    months = settings.model.registration_months
    wanted = [_plan_id(plan, months) for plan in plans]
    classes = [(p, vehicle) for p, plan in enumerate(plans) for vehicle in plan.tariffs]
    ids = _distinct([wanted[p] + (f"-{_as_id(name)}" if name else "") for p, name in classes])
    ways: list[tuple[int, str, Offer | None]] = [(p, vehicle, None) for p, vehicle in classes]
    # Offers come last, so that a new one changes neither the id nor the place of a plan's entry.
    for plan_id, (p, vehicle) in zip([*ids], classes, strict=True):
        for offer in offers_with_entries(plans[p].tariff_of(vehicle)):
            ids.append(f"{plan_id}-{_as_id(offer.name)}")
            ways.append((p, vehicle, offer))
    entries = [
        _entry(plan_id, p + 1, plans[p], vehicle, offer, t, settings)
        for plan_id, (p, vehicle, offer) in zip(_distinct(ids), ways, strict=True)
        for t in range(len(TRIP_TYPES))
    ]
    return {
        "last_updated": updated.isoformat(timespec="seconds"),
        "ttl": settings.gbfs.ttl_seconds,
        "version": "3.0",
        "_note": " ".join([note, *what_is_lost(plans, decimals_of(settings.currency))]).strip(),
        "data": {"plans": entries},
    }


def gbfs_warnings(plans: Sequence[Plan], settings: Settings, accuracy: str = "") -> list[str]:
    """`accuracy` follows a warning about fares, to say how much it matters."""
    in_english = [
        f"The GBFS feed's '{language}' texts are partly in English. Give these in "
        f"'gbfs.phrases.{language}': {', '.join(missing)}."
        for language in settings.gbfs.language
        if (missing := settings.gbfs.untranslated(language, needless_phrases(plans)))
    ]
    lost = " ".join(what_is_lost(plans, decimals_of(settings.currency)))
    return ([f"{lost} {accuracy}".strip()] if lost else []) + in_english


def feed_accuracy(plans: Sequence[Plan], trips: Trips) -> str:
    """How far an app's fares are from the plans' own, with every trip priced under every plan.

    Trip by trip: in a sum, the fares that are too dear would hide those that are too cheap.
    """
    trips = trips.only(np.arange(0, len(trips), math.ceil(len(trips) / MOST_TRIPS_FOR_THE_FEED)))
    by_plan, by_cheapest = [], []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        own, (in_feed, cheapest) = Fares(plan, trips).total, _in_the_feed(plan, trips)
        by_plan.append(_misses(name, in_feed, own))
        if (cheapest != in_feed).any():
            by_cheapest.append(_misses(name, cheapest, own))
    text = (
        f"Over {counted(len(trips), 'logged trip')}, the GBFS feed's fares differ from the "
        f"table's by more than {_FAR_OFF:.0%} for this share of them: {'; '.join(by_plan)}."
    )
    if by_cheapest:
        text += f" In an app that also tries the offers' entries: {'; '.join(by_cheapest)}."
    causes = "GBFS charges each started minute and km in full, where the table charges fractions."
    if parts_not_stated(plans):
        causes = f"The feed lacks the parts that it cannot state. Besides, {causes}"
    return f"{text} {causes}"


def _in_the_feed(plan: Plan, trips: Trips) -> tuple[Numbers, Numbers]:
    """Each trip's fare by the plan's own entry, and by the cheapest of that and its offers'."""
    own, cheapest = np.empty((2, len(trips)))
    for vehicle, (rows, theirs) in trips.by_vehicle.items():
        tariff = plan.tariff_of(class_called(vehicle, plan) if plan.vehicles else "")
        ways = [None, *offers_with_entries(tariff)]
        for t in range(len(TRIP_TYPES)):
            some = theirs.only(chosen := theirs.trip_type == t)
            fares = [feed_fare(tariff, t, offer).of(some) for offer in ways]
            own[rows[chosen]], cheapest[rows[chosen]] = fares[0], np.min(fares, axis=0)
    return own, cheapest


def _misses(name: str, in_feed: Numbers, own: Numbers) -> str:
    error = in_feed - own
    is_off = np.abs(error) > _FAR_OFF * own + 1e-6
    if not is_off.any():
        return f"none on {name}"
    sides = {"too dear": (is_off & (error > 0)).sum(), "too cheap": (is_off & (error < 0)).sum()}
    details = " and ".join(f"{count(trips)} {side}" for side, trips in sides.items() if trips)
    if (has_a_fare := is_off & (own > 0)).any():
        typical = float(np.median(np.abs(error[has_a_fare]) / own[has_a_fare]))
        details += f", typically by {percent(typical, 0)}"
    return f"{percent(is_off.mean())} on {name} ({details})"


def _plan_id(plan: Plan, months: float) -> str:
    """An id that means the same next year: from the plan's name, or else from its prices."""
    name = own_name(plan)
    return _as_id(name) if name else f"plan-{digest([plan.prices, float(months)])[:8]}"


def _as_id(name: str) -> str:
    words = re.findall(r"[A-Za-z0-9]+", name)
    return name if words == [name] else "-".join([*words, digest(name)[:8]])


def _distinct(wanted: Sequence[str]) -> list[str]:
    """Of entries that would share an id, the first keeps it and the others are numbered from 2."""
    given: list[str] = []
    for plan_id in wanted:
        numbered = (f"{plan_id}-{number}" for number in itertools.count(2))
        spare = (other for other in numbered if other not in (*wanted, *given))
        given.append(next(spare) if plan_id in given else plan_id)
    return given


def _entry(
    plan_id: str,
    place: int,
    plan: Plan,
    vehicle: str,
    offer: Offer | None,
    t: int,
    settings: Settings,
) -> dict[str, Any]:
    months, tariff = settings.model.registration_months, plan.tariff_of(vehicle)
    fare, terms = feed_fare(tariff, t, offer), offer or tariff
    languages = dict.fromkeys(settings.gbfs.language)
    wordings = [Wording(language, settings, distance_unit([plan])) for language in languages]
    return {
        "plan_id": f"{plan_id}-{TRIP_TYPES[t].replace('_', '-')}",
        "name": [
            {"text": w.name(place, plan, vehicle, offer, t), "language": w.language}
            for w in wordings
        ],
        "currency": settings.currency,
        "price": fare.price,
        "is_taxable": settings.tax.is_added if settings.tax.percent else settings.gbfs.is_taxable,
        "description": [
            {"text": w.description(plan, tariff, offer, t, months), "language": w.language}
            for w in wordings
        ],
        "per_km_pricing": [segment.as_json() for segment in fare.per_km],
        "per_min_pricing": [segment.as_json() for segment in fare.per_minute],
        "_monthly_fee": round(plan.registration_fee / months, 6),
        "_free_km": terms.free_km or round(KM_IN_A_MILE * (terms.free_miles or 0), 6),
        **({"_vehicle_class": vehicle} if vehicle else {}),
        **({"_offer": offer.name} if offer else {}),
        **({} if terms.hour_fee is None else {"_hour_fee": by_trip_type(terms.hour_fee)[t]}),
        **{f"_{key}": x for key in _EXTENSIONS if (x := getattr(terms, key, None)) is not None},
        **({} if tariff.minimum_fare is None else {"_minimum_fare": tariff.minimum_fare}),
    }
