"""The costs and the choice that a run of the paper's model assumes."""

from collections.abc import Iterator

from fareplan.report.assumptions import OURS, PAPER
from fareplan.report.formats import price
from fareplan.report.record import Assumption
from fareplan.settings.root import Settings


def costs_in_words(settings: Settings) -> str:
    costs, currency = settings.costs, settings.currency
    whose = "our assumptions" if costs == Settings().costs else "see Assumptions, below"
    return (
        f"costs of {price(costs.fuel_per_km)} {currency} a km and {price(costs.of_a_vehicle())} "
        f"a vehicle a month ({whose})"
    )


def about_costs(settings: Settings) -> Iterator[Assumption]:
    costs, model, currency = settings.costs, settings.model, settings.currency
    yield "Fuel", f"{price(costs.fuel_per_km)} {currency} a km", OURS, ("costs.fuel_per_km",)
    vehicle = f"{price(costs.of_a_vehicle())} {currency} a month"
    yield "A vehicle", vehicle, OURS, ("costs.vehicle_per_month",)
    ratio = f"{costs.vehicles_a_member:g}"
    yield "Vehicles per member", ratio, PAPER, ("costs.vehicles_per_customer",)
    of_what = "the given trips a month" if model.capacity else "demand"
    capacity = f"{model.capacity_share:.0%} of {of_what}"
    yield "Capacity", capacity, PAPER, ("model.capacity_share", "model.capacity")
    fairness = f"No segment gets over {model.fairness_slack:g} times its share of a plan's trips"
    yield "Fairness", fairness, PAPER, ("model.fairness_slack",)


def about_choice(settings: Settings) -> Iterator[Assumption]:
    model, menu, coefficients = settings.model, settings.menu, settings.coefficients
    choice = "Plain logit, which rewards near-identical plans"
    if model.nest_scale < 1:
        choice = f"Nested logit, scale {model.nest_scale:g}"
    yield "Choice", choice, PAPER, ("model.nest_scale",)

    origin = "A rule of thumb, not estimated from real choices"
    if coefficients.file:
        origin = "From your file"
    elif coefficients.model_dump(exclude={"multipliers"}, exclude_none=True):
        origin += ", with your scales"
    if coefficients.multipliers != Settings().coefficients.multipliers:
        origin += ", times your multipliers"
    yield "Coefficients", origin, PAPER, ("coefficients",)

    counts = " or ".join(
        map(str, sorted({len(levels) for levels in menu.levels.by_price().values()}))
    )
    levels = f"{counts} for each price" + (", and some plans' own" if menu.plan_levels else "")
    yield "Price levels", levels, PAPER, ("menu.levels", "menu.plan_levels")
    basis = "each" if model.free_km_basis == "each_trip" else "the average"
    yield "Free km", f"Taken off {basis} trip", PAPER, ("model.free_km_basis",)
    months = model.registration_months
    paid = "Paid every month" if months == 1 else f"Paid every {months:g} months"
    yield "Registration fee", paid, PAPER, ("model.registration_months",)
    gap = f"Plans alike but for minute fees differ in their sum by {menu.min_plan_gap:g} or more"
    yield "Distinct plans", gap, PAPER, ("menu.min_plan_gap",)
