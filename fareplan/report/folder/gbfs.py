"""The price table as a GBFS 3.0 feed, with an entry for each plan, class and trip type."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from typing import Any

import numpy as np

from fareplan.pricing.fares import Fares, class_called
from fareplan.pricing.parts import KM_IN_A_MILE, TRIP_TYPES
from fareplan.pricing.plan import Plan, plan_names
from fareplan.pricing.tariff import by_trip_type
from fareplan.pricing.trips import Trips
from fareplan.report.folder.gbfs_fares import NOT_STATED, feed_fare
from fareplan.report.folder.gbfs_wording import Wording, needless_phrases, own_name
from fareplan.report.formats import change, counted, listed, price
from fareplan.settings.gbfs import Gbfs
from fareplan.settings.root import Settings
from fareplan.store.artifacts import digest

_EXTENSIONS = ("tier_km", "hour_cap", "day_cap", "minimum_fare")
MOST_TRIPS_FOR_THE_FEED = 50_000


def pricing_plans(
    plans: Sequence[Plan], note: str, settings: Settings, updated: datetime
) -> dict[str, Any]:
    months = settings.model.registration_months
    wanted = [_plan_id(plan, months) for plan in plans]
    classes = [(p, vehicle) for p, plan in enumerate(plans) for vehicle in plan.tariffs]
    ids = _distinct([wanted[p] + (f"-{_as_id(name)}" if name else "") for p, name in classes])
    entries = [
        _entry(plan_id, p + 1, plans[p], vehicle, t, settings)
        for plan_id, (p, vehicle) in zip(ids, classes, strict=True)
        for t in range(len(TRIP_TYPES))
    ]
    return {
        "last_updated": updated.isoformat(timespec="seconds"),
        "ttl": settings.gbfs.ttl_seconds,
        "version": "3.0",
        "_note": " ".join([note, *_what_is_lost(plans)]).strip(),
        "data": {"plans": entries},
    }


def gbfs_warnings(plans: Sequence[Plan], settings: Gbfs, accuracy: str = "") -> list[str]:
    """`accuracy` follows a warning about fares, to say how much it matters."""
    in_english = [
        f"The GBFS feed's '{language}' texts are partly in English. Give these in "
        f"'gbfs.phrases.{language}': {', '.join(missing)}."
        for language in settings.language
        if (missing := settings.untranslated(language, needless_phrases(plans)))
    ]
    lost = " ".join(_what_is_lost(plans))
    return ([f"{lost} {accuracy}".strip()] if lost else []) + in_english


def feed_accuracy(plans: Sequence[Plan], trips: Trips) -> str:
    """How far an app's fares are from the plans' own, with every trip priced under every plan."""
    trips = trips.only(np.arange(0, len(trips), math.ceil(len(trips) / MOST_TRIPS_FOR_THE_FEED)))
    differences = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        own, in_feed = float(Fares(plan, trips).total.sum()), 0.0
        for vehicle, (_, theirs) in trips.by_vehicle.items():
            tariff = plan.tariff_of(class_called(vehicle, plan) if plan.vehicles else "")
            for t in range(len(TRIP_TYPES)):
                in_feed += float(feed_fare(tariff, t).of(theirs.only(theirs.trip_type == t)).sum())
        differences.append(f"{change(own, in_feed)} on {name}")
    causes = "GBFS charges each started minute and km in full, where the table charges fractions."
    if any(getattr(x, key, None) for p in plans for x in p.tariffs.values() for key in NOT_STATED):
        causes = f"The feed lacks the parts that it cannot state. Besides, {causes}"
    return (
        f"Over {counted(len(trips), 'logged trip')}, the GBFS feed's fares differ from the "
        f"table's by {', '.join(differences)}. {causes}"
    )


def _what_is_lost(plans: Sequence[Plan]) -> list[str]:
    owners = defaultdict[str, list[str]](list)
    for name, plan in zip(plan_names(plans), plans, strict=True):
        for key, words in NOT_STATED.items():
            if any(getattr(holder, key, None) for holder in (plan, *plan.tariffs.values())):
                owners[f"{words} ('{key}')"].append(name)
    lost = [
        words if len(names) == len(plans) else f"{words} of {listed(names)}"
        for words, names in owners.items()
    ]
    warning = (
        f"GBFS cannot state these, so only the feed's descriptions have them: {'; '.join(lost)}."
    )
    return [warning] * bool(lost) + _minimum_fare_warnings(plans)


def _minimum_fare_warnings(plans: Sequence[Plan]) -> list[str]:
    cases = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        fares = [feed_fare(x, t) for x in plan.tariffs.values() for t in range(len(TRIP_TYPES))]
        limits = filter(None, (fare.too_dear_under for fare in fares))
        longest = {unit: f"{amount:,} {unit}" for amount, unit in sorted(limits)}
        if longest:
            most = price(round(max(fare.included for fare in fares), 6))
            cases.append(f"{name} under {' or '.join(longest.values())}, by at most {most}")
    warning = (
        "GBFS cannot state a minimum fare on time and distance together, so the feed overcharges "
        f"some short trips: {'; '.join(cases)}."
    )
    return [warning] if cases else []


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
        numbered = (f"{plan_id}-{number}" for number in count(2))
        spare = (other for other in numbered if other not in (*wanted, *given))
        given.append(next(spare) if plan_id in given else plan_id)
    return given


def _entry(
    plan_id: str, place: int, plan: Plan, vehicle: str, t: int, settings: Settings
) -> dict[str, Any]:
    months, tariff = settings.model.registration_months, plan.tariff_of(vehicle)
    fare = feed_fare(tariff, t)
    wordings = [Wording(language, settings) for language in dict.fromkeys(settings.gbfs.language)]
    return {
        "plan_id": f"{plan_id}-{TRIP_TYPES[t].replace('_', '-')}",
        "name": [
            {"text": w.name(place, plan, vehicle, t), "language": w.language} for w in wordings
        ],
        "currency": settings.currency,
        "price": fare.price,
        "is_taxable": settings.tax.is_added if settings.tax.percent else settings.gbfs.is_taxable,
        "description": [
            {"text": w.description(plan, tariff, t, months), "language": w.language}
            for w in wordings
        ],
        "per_km_pricing": [segment.as_json() for segment in fare.per_km],
        "per_min_pricing": [segment.as_json() for segment in fare.per_minute],
        "_monthly_fee": round(plan.registration_fee / months, 6),
        "_free_km": tariff.free_km or round(KM_IN_A_MILE * (tariff.free_miles or 0), 6),
        **({"_vehicle_class": vehicle} if vehicle else {}),
        **({} if tariff.hour_fee is None else {"_hour_fee": by_trip_type(tariff.hour_fee)[t]}),
        **{f"_{key}": x for key in _EXTENSIONS if (x := getattr(tariff, key)) is not None},
    }
