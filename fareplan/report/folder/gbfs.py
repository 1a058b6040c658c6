"""The price table as GBFS 3.0 `system_pricing_plans.json`: an entry for each plan and trip type."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from typing import Any

from fareplan.pricing.fares import Fares, Trips
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.plan import PARTS, Plan, plan_names, prices_in
from fareplan.report.folder.gbfs_fares import feed_fare
from fareplan.report.formats import change, counted, price
from fareplan.settings.demand import DAYS
from fareplan.settings.gbfs import BLANK, Gbfs
from fareplan.settings.root import Settings
from fareplan.store.artifacts import digest

_LIMITS = ("hour_cap", "day_cap", "minimum_fare")


def pricing_plans(
    plans: Sequence[Plan], note: str, settings: Settings, updated: datetime
) -> dict[str, Any]:
    months = settings.model.registration_months
    entries = [
        _entry(plan_id, place, plan, t, settings)
        for place, (plan_id, plan) in enumerate(
            zip(_plan_ids(plans, months), plans, strict=True), 1
        )
        for t in range(len(TRIP_TYPES))
    ]
    return {
        "last_updated": updated.isoformat(timespec="seconds"),
        "ttl": settings.gbfs.ttl_seconds,
        "version": "3.0",
        "_note": " ".join([note, *_minimum_fare_warnings(plans)]).strip(),
        "data": {"plans": entries},
    }


def gbfs_warnings(plans: Sequence[Plan], settings: Gbfs, accuracy: str = "") -> list[str]:
    """`accuracy` follows a warning about fares, to say how much it matters."""
    used = {kind.part_name for kind in prices_in(plans)}
    in_english = [
        f"The GBFS feed's '{language}' texts are partly in English. Give these in "
        f"'gbfs.phrases.{language}': {', '.join(missing)}."
        for language in settings.language
        if (missing := settings.untranslated(language, set(PARTS) - used))
    ]
    return [f"{text} {accuracy}".strip() for text in _minimum_fare_warnings(plans)] + in_english


def feed_accuracy(plans: Sequence[Plan], trips: Trips) -> str:
    """How far an app's fares are from the plans' own, with every trip priced under every plan."""
    by_type = [trips.only(trips.trip_type == t) for t in range(len(TRIP_TYPES))]
    differences = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        own = float(Fares(plan, trips).total.sum())
        in_feed = sum(float(feed_fare(plan, t).of(some).sum()) for t, some in enumerate(by_type))
        differences.append(f"{change(own, in_feed)} on {name}")
    return (
        f"Over {counted(len(trips), 'logged trip')}, the GBFS feed's fares differ from the "
        f"table's by {', '.join(differences)}. GBFS charges each started minute and km in full, "
        "where the table charges fractions."
    )


def _minimum_fare_warnings(plans: Sequence[Plan]) -> list[str]:
    cases = []
    for name, plan in zip(plan_names(plans), plans, strict=True):
        limits = filter(None, (feed_fare(plan, t).too_dear_under for t in range(len(TRIP_TYPES))))
        longest = {unit: f"{amount:,} {unit}" for amount, unit in sorted(limits)}
        if longest:
            most = price(round((plan.minimum_fare or 0) - (plan.trip_fee or 0), 6))
            cases.append(f"{name} under {' or '.join(longest.values())}, by at most {most}")
    warning = (
        "GBFS cannot state a minimum fare on time and distance together, so the feed overcharges "
        f"some short trips: {'; '.join(cases)}."
    )
    return [warning] if cases else []


def _own_name(plan: Plan) -> str | None:
    """None for a name that is only the plan's place on the menu."""
    return None if re.fullmatch(r"(Plan \d+)?", plan.name or "") else plan.name


def _plan_id(plan: Plan, months: float) -> str:
    """An id that means the same next year: from the plan's name, or else from its prices."""
    name = _own_name(plan)
    if name is None:
        return f"plan-{digest([plan.prices, float(months)])[:8]}"
    words = re.findall(r"[A-Za-z0-9]+", name)
    return name if words == [name] else "-".join([*words, digest(name)[:8]])


def _plan_ids(plans: Sequence[Plan], months: float) -> list[str]:
    """Of plans that would share an id, the first keeps it and the others are numbered from 2."""
    wanted = [_plan_id(plan, months) for plan in plans]
    given: list[str] = []
    for plan_id in wanted:
        numbered = (f"{plan_id}-{number}" for number in count(2))
        spare = (other for other in numbered if other not in (*wanted, *given))
        given.append(next(spare) if plan_id in given else plan_id)
    return given


def _entry(plan_id: str, place: int, plan: Plan, t: int, settings: Settings) -> dict[str, Any]:
    months, fare = settings.model.registration_months, feed_fare(plan, t)
    wordings = [_Wording(language, settings) for language in dict.fromkeys(settings.gbfs.language)]
    return {
        "plan_id": f"{plan_id}-{TRIP_TYPES[t].replace('_', '-')}",
        "name": [{"text": w.name(place, plan, t), "language": w.language} for w in wordings],
        "currency": settings.currency,
        "price": fare.price,
        "is_taxable": settings.gbfs.is_taxable,
        "description": [
            {"text": w.description(plan, t, months), "language": w.language} for w in wordings
        ],
        "per_km_pricing": [segment.as_json() for segment in fare.per_km],
        "per_min_pricing": [segment.as_json() for segment in fare.per_minute],
        "_monthly_fee": round(plan.registration_fee / months, 6),
        "_free_km": plan.free_km,
        **({"_hour_fee": plan.hour_fee[t]} if plan.hour_fee else {}),
        **{f"_{part}": plan.prices[part] for part in ("tier_km", *_LIMITS) if part in plan.prices},
    }


class _Wording:
    """An entry's texts in one language."""

    def __init__(self, language: str, settings: Settings) -> None:
        self.language, self._settings = language, settings
        self._phrases = settings.gbfs.phrases_in(language)

    def name(self, place: int, plan: Plan, t: int) -> str:
        name = _own_name(plan) or self._say("plan", number=str(place))
        return f"{name}: {self._listed('trip_types')[t]}"

    def description(self, plan: Plan, t: int, months: float) -> str:
        fee = self._priced("monthly_fee", round(plan.registration_fee / months, 2))
        if months != 1:
            every = self._number(f"{months:g}")
            fee += f" ({self._priced('paid_every', plan.registration_fee, months=every)})"
        distance = self._priced("km_fee", plan.km_fee)
        if plan.free_km:
            distance += " " + self._say("free_km", km=self._number(f"{plan.free_km:g}"))
        if plan.tier_km is not None and plan.tier_km_fee is not None:
            tier = self._number(f"{max(plan.tier_km, plan.free_km):g}")
            distance += ", " + self._priced("tier_km_fee", plan.tier_km_fee, km=tier)
        trips = self._say("trips", trip_type=self._listed("trip_types")[t])
        time = self._priced("minute_fee", plan.per_minute[t])
        if plan.hour_fee:
            time = self._priced("hour_fee", plan.hour_fee[t])
        once = [self._priced("trip_fee", plan.trip_fee)] if plan.trip_fee else []
        limits = (
            self._priced(part, plan.prices[part]) for part in _LIMITS if plan.prices.get(part)
        )
        fare = f"{trips}: {' + '.join([*once, time, distance])}"
        return ". ".join([fee, fare, *limits, self._say("peak", hours=self._peak())]) + "."

    def _peak(self) -> str:
        names = dict(zip(DAYS, self._listed("days"), strict=True))
        windows = []
        for window in self._settings.periods.peak:
            days = [day for day in DAYS if day in window.days]
            in_a_row = len(days) > 2 and DAYS.index(days[-1]) - DAYS.index(days[0]) < len(days)
            span = f"{names[days[0]]}–{names[days[-1]]}" if in_a_row else ""
            listed = span or ", ".join(names[day] for day in days)
            windows += [f"{listed} {window.start}–{window.end}"] if days else []
        return "; ".join(windows) or self._say("never")

    def _say(self, phrase: str, **blanks: str) -> str:
        return BLANK.sub(lambda blank: blanks[blank[1]], self._phrases[phrase])

    def _listed(self, phrase: str) -> list[str]:
        return [item.strip() for item in self._phrases[phrase].split(";")]

    def _priced(self, phrase: str, amount: float, **blanks: str) -> str:
        text = f"{self._number(price(amount))} {self._settings.currency}"
        return self._say(phrase, price=text, **blanks)

    def _number(self, text: str) -> str:
        return text.replace(",", "").replace(".", self._phrases["decimal_mark"])
