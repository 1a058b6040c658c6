"""Which inputs of a calibrated run were measured, which estimated and which assumed."""

from collections.abc import Iterator
from operator import attrgetter
from typing import TYPE_CHECKING

from fareplan.report.formats import Table, counted, percent, price, signed
from fareplan.settings.root import Settings

if TYPE_CHECKING:
    from fareplan.report.calibrated.record import CalibratedRecord

_KINDS = _MEASURED, _SYNTHETIC, _ESTIMATED, _ASSUMED = (
    "Measured",
    "Synthetic",
    "Estimated",
    "Assumed",
)


def inputs_table(record: "CalibratedRecord") -> Table:
    rows = sorted(_inputs(record), key=lambda row: _KINDS.index(row[0]))
    once = [
        (kind if k == 0 or rows[k - 1][0] != kind else "", text)
        for k, (kind, text) in enumerate(rows)
    ]
    return Table("What it rests on", ("", "Input"), tuple(once), labels=2)


def _inputs(record: "CalibratedRecord") -> Iterator[tuple[str, str]]:
    settings, terms, extent = record.settings, record.terms, record.extent
    log, estimate, bills = terms.log, terms.estimate, record.bills.overall
    seen = _SYNTHETIC if extent.synthetic else _MEASURED
    yield seen, f"{counted(log.trips_kept, 'trip')} of {extent.window.label}"
    if not extent.has_customers:
        yield _SYNTHETIC, "The customers, since the trips have no ids"
    else:
        plans = ", and their plans" if log.members_by_plan else ""
        yield seen, f"{counted(log.customers, 'customer')}{plans}"
    if bills:
        yield seen, f"The bills: today's table gives {percent(bills.share_matched)} within 10%"
    else:
        yield _ASSUMED, "That today's table is typed correctly: the log has no bills"
    if record.membership.from_a_list:
        yield _MEASURED, "When members joined and left"
    else:
        yield _ASSUMED, "Membership lasts from the month of the first trip to that of the last"

    sensitivity = f"Price sensitivity {estimate.price_sensitivity:.2f}"
    if estimate.standard_error is not None:
        yield _ESTIMATED, f"{sensitivity} ± {estimate.standard_error:.2f}, and each plan's appeal"
    elif len(terms.current_plans) > 1:
        yield _ASSUMED, f"{sensitivity}, because {estimate.why_assumed}"
    whose = _whose(settings, "market.usage_elasticity")
    yield _ASSUMED, f"Usage elasticity {signed(estimate.usage_elasticity, 2)} ({whose})"
    is_implied = terms.market.membership_elasticity == "implied"
    why = "so that moving all prices alike gains nothing" if is_implied else "your settings"
    yield _ASSUMED, f"Membership elasticity {signed(estimate.membership_elasticity, 2)} ({why})"
    costs = terms.planned_costs
    a_minute = "–".join(dict.fromkeys(map(price, (min(costs.per_minute), max(costs.per_minute)))))
    a_member = price(round(costs.vehicles_per_customer * costs.vehicle_per_month, 2))
    keys = ("fuel_per_km", "per_minute", "vehicles_per_customer", "vehicle_per_month")
    sections = ("costs" if getattr(terms.next_costs, key) is None else "next_costs" for key in keys)
    sources = {_whose(settings, f"{s}.{key}") for s, key in zip(sections, keys, strict=True)}
    whose = " and ".join(sorted(sources, reverse=True))
    yield (
        _ASSUMED,
        f"Costs of {price(costs.fuel_per_km)} a km, {a_minute} a minute and {a_member} a member "
        f"({whose})",
    )


def _whose(settings: Settings, key: str) -> str:
    return (
        "our default"
        if attrgetter(key)(settings) == attrgetter(key)(Settings())
        else "your settings"
    )
