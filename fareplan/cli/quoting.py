"""`fareplan quote`. It does not need Prefect."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import Config, Json, Set, Workdir
from fareplan.errors import InputError
from fareplan.pricing.plans.parts import TRIP_TYPES

if TYPE_CHECKING:
    from fareplan.pricing.plans.money import Tax
    from fareplan.pricing.plans.plan import Plan
    from fareplan.settings.root import Settings

_MOMENTS = [f"%Y-%m-%d{mark}%H:%M{seconds}" for mark in " T" for seconds in ("", ":%S")]
_LONGEST, _FARTHEST = 366 * 1440, 1_000_000


class Yours(StrEnum):
    today = "today"
    published = "published"


def quote(
    minutes: Annotated[
        float | None, Option(min=0, max=_LONGEST, help="How long the rental lasts.")
    ] = None,
    km: Annotated[float | None, Option(min=0, max=_FARTHEST, help="How far it goes.")] = None,
    miles: Annotated[float | None, Option(min=0, max=_FARTHEST, help="Or in miles.")] = None,
    start: Annotated[
        datetime | None,
        Option(formats=_MOMENTS, metavar="'YYYY-MM-DD HH:MM'", help="On the city's clock."),
    ] = None,
    vehicle: Annotated[
        list[str] | None,
        Option(help="The vehicle class. With --over: the rival's, or YOURS=THEIRS. Repeatable."),
    ] = None,
    zone: Annotated[
        list[str] | None, Option(help="A zone that it starts or ends in. Repeatable.")
    ] = None,
    trip_type: Annotated[str, Option(help=f"One of {', '.join(TRIP_TYPES)}.")] = TRIP_TYPES[0],
    config: Config = None,
    menu: Annotated[
        Path | None, Option(help="A price table or a run's folder, in place of 'current_plans'.")
    ] = None,
    over: Annotated[
        str | None,
        Option(
            metavar="RUN",
            help="Take the table for a rival's, and compare it with yours over all the trips of "
            "this run, such as latest.",
        ),
    ] = None,
    yours: Annotated[
        Yours | None, Option(help="With --over: which of your tables. Default: today.")
    ] = None,
    workdir: Workdir = Path(),
    overrides: Set = None,
    as_json: Json = False,
) -> None:
    """Show what one trip costs on each plan, or set a rival's table against all your trips."""
    from fareplan.pricing.billing.idle_parts import idle_parts
    from fareplan.pricing.billing.quote import Ride, bill, printed, unknown_zones
    from fareplan.pricing.plans.distance import distance_unit
    from fareplan.pricing.plans.money import decimals_of
    from fareplan.pricing.plans.parts import KM_IN_A_MILE
    from fareplan.pricing.plans.plan import plan_names
    from fareplan.pricing.saved.documents import read_menu
    from fareplan.report.prices import bill_table
    from fareplan.settings.load import read_settings

    if over is None and minutes is None:
        raise InputError("Give --minutes for one trip, or --over RUN for all the trips of a run.")
    if over is None and yours:
        raise InputError("--yours needs --over RUN.")
    is_described = zone or trip_type != TRIP_TYPES[0] or {minutes, km, miles, start} != {None}
    if over is not None and is_described:
        raise InputError("--over takes its trips from the run. Leave out what describes one trip.")
    if over is not None and not menu:
        raise InputError("--over needs the rival's price table in --menu.")
    if trip_type not in TRIP_TYPES:
        raise InputError(f"--trip-type should be one of {', '.join(TRIP_TYPES)}.")
    if km is not None and miles is not None:
        raise InputError("Give either --km or --miles.")
    distance = km or KM_IN_A_MILE * (miles or 0)
    run = menu if menu and (menu / "manifest.json").is_file() else None  # it knows its currency
    settings = read_settings(config or run, overrides or ())
    if not (plans := read_menu(menu) if menu else settings.current_plans):
        raise InputError("There are no plans. Give --config with 'current_plans', or --menu.")
    if over is not None:
        _over_a_run(plans, settings, over, workdir, yours or Yours.today, vehicle or (), as_json)
        return
    assert minutes is not None
    in_class = vehicle[-1] if vehicle else None
    ride = Ride(minutes, distance, TRIP_TYPES.index(trip_type), start, in_class, zone or ())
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


def _over_a_run(
    rival: Sequence["Plan"],
    settings: "Settings",
    run: str,
    workdir: Path,
    yours: Yours,
    vehicles: Sequence[str],
    as_json: bool,
) -> None:
    """`settings` are the rival's. A currency or tax that they leave unset is the run's."""
    from fareplan.calibrated.advice.own_bills import stored_instance
    from fareplan.calibrated.advice.rival import rivalry
    from fareplan.pricing.plans.money import decimals_of
    from fareplan.pricing.plans.plan import require_distinct_names
    from fareplan.report.calibrated import same_trips
    from fareplan.store import workdir as store
    from fareplan.store.runs import find_folder, read_manifest
    from fareplan.trips.labels import synthetic_notes

    require_distinct_names(rival)
    pairs = [text.rpartition("=") for text in vehicles]
    if not all(theirs.strip() for *_, theirs in pairs):
        raise InputError("--vehicle should be one of the rival's classes, or YOURS=THEIRS.")
    classes = {ours.strip(): theirs for ours, _, theirs in pairs}
    folder = find_folder(store.Workdir.at(workdir), run)
    summary, instance = read_manifest(folder).summary, stored_instance(folder, "--over")
    currency, tax, is_today = summary.currency, instance.terms.tax, yours is Yours.today
    if "currency" in settings.model_fields_set and settings.currency != currency:
        raise InputError(
            f"The rival's prices are in {settings.currency}, and the run's in {currency}. Give "
            f"its table in {currency}."
        )
    rival_tax = tax.model_copy(update=settings.tax.model_dump(exclude_unset=True))
    ours = None if is_today else summary.plans
    found = rivalry(instance, ours, rival, rival_tax, classes, decimals_of(currency))
    note = " ".join(synthetic_notes(summary.synthetic_trips, not instance.terms.has_customers))
    if as_json:
        about = {"run": folder.name, "table": yours.value, "currency": currency, "note": note}
        terminal.emit_json(about | found.model_dump(mode="json"))
    else:
        headline, *remarks = same_trips.rivalry_in_words(found, summary)
        terminal.say(headline, style="bold")
        for remark in remarks:
            terminal.say(remark)
        terminal.show(same_trips.rivalry_tables(found, currency))
        basis = same_trips.what_is_compared(found, summary, folder.name, is_today, tax, rival_tax)
        for line in ("", *basis):
            terminal.say(line)
        if note:
            terminal.say(note, style="yellow")
    for warning in found.warnings:
        terminal.say(f"Warning: {warning}", terminal.err, "yellow")


def _about(tax: "Tax") -> str:
    if not tax.percent:
        return ""
    return f" Tax of {tax.percent:g}% is {'included' if tax.in_prices else 'still to be added'}."
