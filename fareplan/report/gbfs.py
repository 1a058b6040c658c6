"""The price table as GBFS 3.0 `system_pricing_plans.json`: an entry for each plan and trip type."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import TRIP_TYPE_LABELS, TRIP_TYPES, Plan, plan_names
from fareplan.report.formats import price
from fareplan.report.run_tables import peak_in_words
from fareplan.settings.root import Settings


def pricing_plans(
    plans: Sequence[Plan], instance: Instance, settings: Settings, updated: datetime
) -> dict[str, Any]:
    entries = [
        _entry(place, name, plan, t, instance, settings)
        for place, (name, plan) in enumerate(zip(plan_names(plans), plans, strict=True), start=1)
        for t in range(len(TRIP_TYPES))
    ]
    return {
        "last_updated": updated.isoformat(timespec="seconds"),
        "ttl": settings.gbfs.ttl_seconds,
        "version": "3.0",
        "_note": instance.note,
        "data": {"plans": entries},
    }


def gbfs_warnings(plans: Sequence[Plan]) -> list[str]:
    return [
        f"GBFS takes whole km, so the {plan.free_km:g} free km of {name} are published as "
        f"{math.floor(plan.free_km)}. The field _free_km has the true figure."
        for name, plan in zip(plan_names(plans), plans, strict=True)
        if plan.free_km % 1
    ]


def _entry(
    place: int, name: str, plan: Plan, t: int, instance: Instance, settings: Settings
) -> dict[str, Any]:
    currency, months = settings.currency, instance.registration_months
    monthly = round(plan.registration_fee / months, 6)
    paid = f" (paid as {price(plan.registration_fee)} every {months:g} months)" * (months != 1)
    free = f" after the first {plan.free_km:g} km of each trip" * bool(plan.free_km)
    kind = TRIP_TYPE_LABELS[t].lower()
    description = (
        f"{price(round(monthly, 2))} {currency} a month{paid}. Trips that start in a {kind}: "
        f"{price(plan.minute_fee[t])} {currency} a minute, and {price(plan.km_fee)} {currency} a "
        f"km{free}. Peak is {peak_in_words(settings.periods)}."
    )
    return {
        "plan_id": f"plan-{place}-{TRIP_TYPES[t].replace('_', '-')}",
        "name": [{"text": f"{name}: {kind}", "language": "en"}],
        "currency": currency,
        "price": 0,
        "is_taxable": settings.gbfs.is_taxable,
        "description": [{"text": description, "language": "en"}],
        # Rounding down never promises a customer more than the plan gives.
        "per_km_pricing": [{"start": math.floor(plan.free_km), "rate": plan.km_fee, "interval": 1}],
        "per_min_pricing": [{"start": 0, "rate": plan.minute_fee[t], "interval": 1}],
        "_monthly_fee": monthly,
        "_free_km": plan.free_km,
    }
