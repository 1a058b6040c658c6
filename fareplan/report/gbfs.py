"""The price table as GBFS 3.0 `system_pricing_plans.json`: an entry for each plan and trip type."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from fareplan.pricing.instance import Instance
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.plan import Plan, plan_names
from fareplan.report.formats import price
from fareplan.settings.demand import DAYS
from fareplan.settings.gbfs import BLANK, Gbfs
from fareplan.settings.root import Settings
from fareplan.store.artifacts import digest


def pricing_plans(
    plans: Sequence[Plan], instance: Instance, settings: Settings, updated: datetime
) -> dict[str, Any]:
    entries = [
        _entry(place, plan, t, instance.registration_months, settings)
        for place, plan in enumerate(plans, start=1)
        for t in range(len(TRIP_TYPES))
    ]
    return {
        "last_updated": updated.isoformat(timespec="seconds"),
        "ttl": settings.gbfs.ttl_seconds,
        "version": "3.0",
        "_note": instance.note,
        "data": {"plans": entries},
    }


def gbfs_warnings(plans: Sequence[Plan], settings: Gbfs) -> list[str]:
    rounded = [
        f"GBFS takes whole km, so the {plan.free_km:g} free km of {name} are published as "
        f"{math.floor(plan.free_km)}. The field _free_km has the true figure."
        for name, plan in zip(plan_names(plans), plans, strict=True)
        if plan.free_km % 1
    ]
    in_english = [
        f"The GBFS feed's '{language}' texts are partly in English. Give these in "
        f"'gbfs.phrases.{language}': {', '.join(missing)}."
        for language in settings.language
        if (missing := settings.untranslated(language))
    ]
    return rounded + in_english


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


def _entry(place: int, plan: Plan, t: int, months: float, settings: Settings) -> dict[str, Any]:
    wordings = [_Wording(language, settings) for language in dict.fromkeys(settings.gbfs.language)]
    return {
        "plan_id": f"{_plan_id(plan, months)}-{TRIP_TYPES[t].replace('_', '-')}",
        "name": [{"text": w.name(place, plan, t), "language": w.language} for w in wordings],
        "currency": settings.currency,
        "price": 0,
        "is_taxable": settings.gbfs.is_taxable,
        "description": [
            {"text": w.description(plan, t, months), "language": w.language} for w in wordings
        ],
        # Rounding down never promises a customer more than the plan gives.
        "per_km_pricing": [{"start": math.floor(plan.free_km), "rate": plan.km_fee, "interval": 1}],
        "per_min_pricing": [{"start": 0, "rate": plan.minute_fee[t], "interval": 1}],
        "_monthly_fee": round(plan.registration_fee / months, 6),
        "_free_km": plan.free_km,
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
        trips = self._say("trips", trip_type=self._listed("trip_types")[t])
        time = self._priced("minute_fee", plan.minute_fee[t])
        return f"{fee}. {trips}: {time} + {distance}. {self._say('peak', hours=self._peak())}."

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
