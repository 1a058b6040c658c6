"""What a run's figures rest on, and whose word that is."""

from collections.abc import Iterator
from operator import attrgetter

from fareplan.report.formats import Table, counted, percent, price, signed
from fareplan.report.record import CalibratedRecord, RunRecord
from fareplan.report.trips import peak_in_words
from fareplan.settings.root import Settings

_PAPER, _OURS, _YOURS = "The paper", "Our assumption", "Your settings"
_KINDS = _MEASURED, _SYNTHETIC, _ESTIMATED, _ASSUMED = (
    "Measured",
    "Synthetic",
    "Estimated",
    "Assumed",
)

# A label, what was taken, whose word the default is, and every setting that has a say in it.
Assumption = tuple[str, str, str, tuple[str, ...]]


def assumptions_table(record: RunRecord) -> Table:
    settings, defaults = record.settings, Settings()

    def source(of_the_default: str, keys: tuple[str, ...]) -> str:
        is_default = all(attrgetter(key)(settings) == attrgetter(key)(defaults) for key in keys)
        return of_the_default if is_default else _YOURS

    of_the_paper = (
        () if settings.is_calibrated else (*_about_costs(settings), *_about_choice(settings))
    )
    assumptions = (*of_the_paper, *_about_demand(record))
    rows = tuple((label, text, source(whose, keys)) for label, text, whose, keys in assumptions)
    return Table("Assumptions", ("", "Taken as", "Source"), rows, labels=3)


def inputs_table(record: CalibratedRecord) -> Table:
    """Which inputs of a calibrated run were measured, which estimated and which assumed."""
    rows = sorted(_inputs(record), key=lambda row: _KINDS.index(row[0]))
    once = [
        (kind if k == 0 or rows[k - 1][0] != kind else "", text)
        for k, (kind, text) in enumerate(rows)
    ]
    return Table("What it rests on", ("", "Input"), tuple(once), labels=2)


def _inputs(record: CalibratedRecord) -> Iterator[tuple[str, str]]:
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


def costs_in_words(settings: Settings) -> str:
    costs, currency = settings.costs, settings.currency
    whose = "our assumptions" if costs == Settings().costs else "see Assumptions, below"
    return (
        f"costs of {price(costs.fuel_per_km)} {currency} a km and {price(costs.vehicle_per_month)} "
        f"a vehicle a month ({whose})"
    )


def _about_costs(settings: Settings) -> Iterator[Assumption]:
    costs, model, currency = settings.costs, settings.model, settings.currency
    yield "Fuel", f"{price(costs.fuel_per_km)} {currency} a km", _OURS, ("costs.fuel_per_km",)
    vehicle = f"{price(costs.vehicle_per_month)} {currency} a month"
    yield "A vehicle", vehicle, _OURS, ("costs.vehicle_per_month",)
    ratio = f"{costs.vehicles_per_customer:g}"
    yield "Vehicles per member", ratio, _PAPER, ("costs.vehicles_per_customer",)
    of_what = "the given trips a month" if model.capacity else "demand"
    capacity = f"{model.capacity_share:.0%} of {of_what}"
    yield "Capacity", capacity, _PAPER, ("model.capacity_share", "model.capacity")
    fairness = f"No segment gets over {model.fairness_slack:g} times its share of a plan's trips"
    yield "Fairness", fairness, _PAPER, ("model.fairness_slack",)


def _about_choice(settings: Settings) -> Iterator[Assumption]:
    model, menu, coefficients = settings.model, settings.menu, settings.coefficients
    choice = "Plain logit, which rewards near-identical plans"
    if model.nest_scale < 1:
        choice = f"Nested logit, scale {model.nest_scale:g}"
    yield "Choice", choice, _PAPER, ("model.nest_scale",)

    origin = "A rule of thumb, not estimated from real choices"
    if coefficients.file:
        origin = "From your file"
    elif coefficients.model_dump(exclude={"multipliers"}, exclude_none=True):
        origin += ", with your scales"
    if coefficients.multipliers != Settings().coefficients.multipliers:
        origin += ", times your multipliers"
    yield "Coefficients", origin, _PAPER, ("coefficients",)

    counts = " or ".join(
        map(str, sorted({len(levels) for levels in menu.levels.by_price().values()}))
    )
    levels = f"{counts} for each price" + (", and some plans' own" if menu.plan_levels else "")
    yield "Price levels", levels, _PAPER, ("menu.levels", "menu.plan_levels")
    basis = "each" if model.free_km_basis == "each_trip" else "the average"
    yield "Free km", f"Taken off {basis} trip", _PAPER, ("model.free_km_basis",)
    months = model.registration_months
    paid = "Paid every month" if months == 1 else f"Paid every {months:g} months"
    yield "Registration fee", paid, _PAPER, ("model.registration_months",)
    gap = f"Plans alike but for minute fees differ in their sum by {menu.min_plan_gap:g} or more"
    yield "Distinct plans", gap, _PAPER, ("menu.min_plan_gap",)


def _about_demand(record: RunRecord) -> Iterator[Assumption]:
    settings, areas = record.settings, record.settings.areas
    yield "Cleaning", f"The '{settings.cleaning.rules}' rules", _OURS, ("cleaning",)
    yield "Peak", peak_in_words(settings.periods), _PAPER, ("periods",)
    low = f"The lowest {areas.low_classes} of {areas.classes} classes of zones"
    if areas.low_max_trips is not None:
        low = f"Zones with up to {areas.low_max_trips:,g} pick-ups a month"
    yield "Low demand", low, _OURS, ("areas",)
    if not record.extent.has_customers:
        dealt = "Synthetic: trips are dealt to commuters, professionals and casual users"
        yield "Customers", dealt, _OURS, ("assignment",)
    tables = [table for source in record.sources for table in source.summary.tables]
    if any(table.zone_kind == "h3" for table in tables):
        cells = f"H3 cells of resolution {settings.source.h3_resolution}"
        yield "Zones", cells, _OURS, ("source.h3_resolution",)
    for speed in {table.assumed_speed_kmh for table in tables if table.usable} - {None}:
        yield "Distances", f"Not measured: duration at {speed:g} km/h", _YOURS, ()
    if any(source.summary.is_tlc for source in record.sources):
        yield "Demand", "Taxi trips stand in for carsharing trips", _PAPER, ()
