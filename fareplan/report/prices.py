"""A price table and its profit in either model, for the terminal, the UI and the report alike."""

from collections.abc import Sequence

from fareplan.pricing.parts import Price
from fareplan.pricing.plan import PAPER_PRICES, Plan, plan_names, prices_in
from fareplan.pricing.solution import Evaluation, Outcome, Solution
from fareplan.report.formats import Table, count, gap, price, quantity, signed

SOURCE_LABELS = {
    "minute_fees": "Minute fees",
    "km_fees": "Km fees",
    "trip_fees": "Trip fees and minimum fares",
    "registration_fees": "Registration fees",
    "fuel": "Fuel",
    "rental_time": "Cost of rented time",
    "vehicles": "Vehicles",
}


def price_text(kind: Price, value: float | None) -> str:
    """None is a price that the plan does not have."""
    if value is None:
        return "–"
    return price(value) if kind.part.is_fee else f"{value:g}"


def price_table(
    plans: Sequence[Plan], currency: str = "", months: float = 1, title: str = "Price table"
) -> Table:
    rows = tuple(
        (
            price_label(kind, months),
            *(price_text(kind, plan.prices.get(kind.name)) for plan in plans),
        )
        for kind in prices_in(plans)
    )
    heading = f"Prices in {currency}" if currency else "Price"
    return Table(title, (heading, *plan_names(plans)), rows, price_note(plans))


def price_label(kind: Price, months: float = 1) -> str:
    """A fee that is paid every so many months says so."""
    period = "a month" if months == 1 else f"every {months:g} months"
    return f"{kind.label}, {period}" if kind.part.per_billing_period else kind.label


def price_note(plans: Sequence[Plan]) -> str:
    rate = "hourly rate" if all(plan.hour_fee for plan in plans) else "minute fee"
    has_caps = any(kind.part.is_cap for kind in prices_in(plans))
    caps = " A cap is the most that time costs in each 60 minutes or 24 hours." if has_caps else ""
    return f"The {rate} is set by where and when a trip starts.{caps}"


def plan_in_a_line(plan: Plan) -> str:
    """The paper's prices as `PLAN_LINE_KEY` explains them, and any others by their labels."""
    fees = " ".join(map(price, plan.minute_fee)) if plan.minute_fee else "–"
    papers = f"{plan.registration_fee:g} / {plan.free_km:g} km / {price(plan.km_fee)} / {fees}"
    others = (kind for kind in prices_in([plan]) if kind.name not in PAPER_PRICES)
    labelled = (
        f"{kind.label.lower()} {price_text(kind, plan.prices[kind.name])}" for kind in others
    )
    return " / ".join([papers, *labelled])


PLAN_LINE_KEY = "A plan reads: registration fee / free km / per km / the four minute fees."


def proof(solution: Solution) -> str:
    """How well the menu is proven, in a sentence."""
    within = f"more than {count(solution.bound)} (gap {gap(solution.gap)})"
    return {
        "optimal": f"Proven optimal: no allowed menu earns {within}.",
        "time_limit": f"Not proven optimal: the time limit came first. No menu earns {within}.",
        "heuristic": f"Found by a heuristic, not proven optimal. No menu earns {within}.",
    }[solution.status]


def fleet(outcome: Outcome) -> str:
    size, hours = quantity(outcome.vehicles), outcome.hours_per_vehicle_day
    vehicles = f"{size} vehicle" if size == "1" else f"{size} vehicles"
    return vehicles if hours is None else f"{vehicles}, each rented for {hours:,.1f} hours a day"


def profit_table(outcome: Outcome) -> Table:
    columns = (*outcome.profit_by_plan, outcome.profit_by_source)
    members = (*map(sum, outcome.members_by_plan), outcome.members)
    rows = (
        *(
            (SOURCE_LABELS[source], *(count(column.amounts[source]) for column in columns))
            for source in outcome.profit_by_source.amounts
        ),
        ("Profit", *(count(column.total) for column in columns)),
        ("Members", *map(count, members)),
    )
    return Table("Monthly profit by source and plan", ("", *plan_names(outcome.plans), "All"), rows)


def steps_table(evaluation: Evaluation) -> Table:
    def cell(plan: int, kind: Price, up: bool) -> str:
        for step in evaluation.steps:
            if (step.plan, step.attribute, step.to > step.now) == (plan, kind.name, up):
                return f"{price_text(kind, step.to)}: {signed(step.profit_change)}"
        return ""

    names = plan_names(evaluation.plans)
    rows = tuple(
        (name if row == 0 else "", kind.label, cell(p, kind, False), cell(p, kind, True))
        for p, name in enumerate(names, start=1)
        for row, kind in enumerate(prices_in(evaluation.plans))
    )
    note = "The new value, and the estimated change in monthly profit with all else unchanged."
    return Table("One step in each price", ("", "", "Down", "Up"), rows, note, labels=2)
