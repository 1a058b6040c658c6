"""`fareplan quote`. It needs neither trips nor Prefect."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import Config, Json, Set
from fareplan.errors import InputError
from fareplan.pricing.plans.parts import TRIP_TYPES

if TYPE_CHECKING:
    from fareplan.pricing.plans.money import Tax

_MOMENTS = [f"%Y-%m-%d{mark}%H:%M{seconds}" for mark in " T" for seconds in ("", ":%S")]
_LONGEST, _FARTHEST = 366 * 1440, 1_000_000


def quote(
    minutes: Annotated[float, Option(min=0, max=_LONGEST, help="How long the rental lasts.")],
    km: Annotated[float | None, Option(min=0, max=_FARTHEST, help="How far it goes.")] = None,
    miles: Annotated[float | None, Option(min=0, max=_FARTHEST, help="Or in miles.")] = None,
    start: Annotated[
        datetime | None,
        Option(formats=_MOMENTS, metavar="'YYYY-MM-DD HH:MM'", help="On the city's clock."),
    ] = None,
    vehicle: Annotated[str | None, Option(help="The vehicle class.")] = None,
    zone: Annotated[
        list[str] | None, Option(help="A zone that it starts or ends in. Repeatable.")
    ] = None,
    trip_type: Annotated[str, Option(help=f"One of {', '.join(TRIP_TYPES)}.")] = TRIP_TYPES[0],
    config: Config = None,
    menu: Annotated[
        Path | None, Option(help="A price table or a run's folder, in place of 'current_plans'.")
    ] = None,
    overrides: Set = None,
    as_json: Json = False,
) -> None:
    """Show what one trip costs on each plan, line by line."""
    from fareplan.pricing.billing.idle_parts import idle_parts
    from fareplan.pricing.billing.quote import Ride, bill, printed, unknown_zones
    from fareplan.pricing.plans.distance import distance_unit
    from fareplan.pricing.plans.money import decimals_of
    from fareplan.pricing.plans.parts import KM_IN_A_MILE
    from fareplan.pricing.plans.plan import plan_names
    from fareplan.pricing.saved.documents import read_menu
    from fareplan.report.prices import bill_table
    from fareplan.settings.load import read_settings

    if trip_type not in TRIP_TYPES:
        raise InputError(f"--trip-type should be one of {', '.join(TRIP_TYPES)}.")
    if km is not None and miles is not None:
        raise InputError("Give either --km or --miles.")
    distance = km or KM_IN_A_MILE * (miles or 0)
    run = menu if menu and (menu / "manifest.json").is_file() else None  # it knows its currency
    settings = read_settings(config or run, overrides or ())
    if not (plans := read_menu(menu) if menu else settings.current_plans):
        raise InputError("There are no plans. Give --config with 'current_plans', or --menu.")
    ride = Ride(minutes, distance, TRIP_TYPES.index(trip_type), start, vehicle, zone or ())
    unit = distance_unit(plans)
    bills = list(zip(plan_names(plans), (bill(plan, ride, unit) for plan in plans), strict=True))
    warnings = [*idle_parts(plans), *unknown_zones(plans, ride)]
    if as_json:
        decimals = decimals_of(settings.currency)
        found = [{"plan": name} | asdict(printed(lines, decimals)) for name, lines in bills]
        terminal.emit_json({"currency": settings.currency, "bills": found, "warnings": warnings})
    else:
        terminal.show(bill_table(name, lines, settings.currency) for name, lines in bills)
        terminal.say("")
        terminal.say(f"Fees, credits and minimums by the month come on top.{_about(settings.tax)}")
    for warning in warnings:
        terminal.say(f"Warning: {warning}", terminal.err, "yellow")


def _about(tax: "Tax") -> str:
    if not tax.percent:
        return ""
    return f" Tax of {tax.percent:g}% is {'included' if tax.in_prices else 'still to be added'}."
