"""A price table and its profit in either model, for the terminal, the UI and the report alike."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from fareplan.pricing.billing.quote import ROUNDING, Line, printed
from fareplan.pricing.plans.distance import MILES, distance_unit, worth_showing
from fareplan.pricing.plans.money import decimals_of, rounded
from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import (
    PAPER_PRICES,
    PRICES,
    Plan,
    plan_names,
    price_rows,
    prices_in,
)
from fareplan.pricing.plans.tariff import Tariff
from fareplan.pricing.solving.solution import Choice, Evaluation, Outcome, Solution
from fareplan.report.formats import (
    Table,
    count,
    gap,
    listed,
    money,
    of_a_month,
    price,
    quantity,
    signed,
)

SOURCE_LABELS = {
    "minute_fees": "Minute fees",
    "km_fees": "Km fees",
    "trip_fees": "Trip fees and minimum fares",
    "registration_fees": "Registration fees",
    "monthly_credits": "Monthly credits and minimums",
    "fuel": "Fuel",
    "rental_time": "Cost of rented time",
    "members": "Other costs of members",
    "fixed_costs": "Fixed costs",
    "subsidy": "Subsidy",
    "vehicles": "Vehicles",
}


def source_labels(plans: Sequence[Plan]) -> dict[str, str]:
    return SOURCE_LABELS | ({"km_fees": "Mile fees"} if distance_unit(plans) is MILES else {})


def price_text(kind: Price, value: float | None, decimals: int = 2) -> str:
    """None is a price that the plan does not have. `decimals` are the currency's."""
    if value is None:
        return "–"
    value = kind.as_shown(value)
    return price(value, decimals) if kind.part.is_fee else f"{value:g}"


def price_table(
    plans: Sequence[Plan], currency: str = "", months: float = 1, title: str = "Price table"
) -> Table:
    def cells(kind: Price) -> Iterator[str]:
        return (price_text(kind, plan.value_of(kind), decimals_of(currency)) for plan in plans)

    heading = f"Prices in {currency}" if currency else "Price"
    kinds = prices_in(plans)
    has_entries = any(kind.name not in PRICES for kind in kinds)
    rows = rows_by_class(price_rows(plans) if has_entries else kinds, cells, months)
    return Table(title, (heading, *plan_names(plans)), rows, price_note(plans))


def rows_by_class(
    kinds: Sequence[Price], cells: Callable[[Price], Iterable[str]], months: float = 1
) -> tuple[tuple[str, ...], ...]:
    """Each vehicle class's prices follow a row that has only its name."""
    rows: list[tuple[str, ...]] = []
    for vehicle, its_kinds in groupby(worth_showing(kinds), lambda kind: kind.vehicle):
        own = [(price_label(replace(k, vehicle=""), months), *cells(k)) for k in its_kinds]
        rows += [(vehicle, *[""] * (len(own[0]) - 1)), *own] if vehicle else own
    return tuple(rows)


def column_widths(table: Table) -> list[int]:
    """For each plan, its longest word or figure in characters, and one for the gap."""
    columns = list(zip(table.header, *table.rows, strict=True))[table.labels :]
    return [1 + max(map(len, " ".join(column).split()), default=0) for column in columns]


def price_label(kind: Price, months: float = 1) -> str:
    """A fee that is paid every so many months says so."""
    period = "a month" if months == 1 else f"every {months:g} months"
    return f"{kind.label}, {period}" if kind.part.per_billing_period else kind.label


def price_note(plans: Sequence[Plan]) -> str:
    """What the figures of a price table leave unsaid."""
    kinds, said = price_rows(plans), []
    if any(kind.trip_type is not None for kind in kinds):
        rate = "hourly rate" if all(plan.hour_fee for plan in plans) else "minute fee"
        said.append(f"The {rate} is set by where and when a trip starts.")
    if any(kind.part.is_cap for kind in kinds):
        said.append("A cap is the most that time costs in each such period of a rental.")
    if any(plan.vehicles for plan in plans):
        classes = dict.fromkeys(name for plan in plans for name in plan.vehicles or ())
        said.append(f"The first rows hold for {listed(classes)}, except where a class has its own.")
    owners = defaultdict[str, list[str]](list)
    for name, plan in zip(plan_names(plans), plans, strict=True):
        for text in dict.fromkeys(t for each in plan.tariffs.values() for t in _conditions(each)):
            owners[text].append(name)
    for text, names in owners.items():
        said.append(f"{text}." if len(names) == len(plans) else f"{text} ({listed(names)}).")
    return " ".join(said)


def _conditions(tariff: Tariff) -> Iterator[str]:
    for time in (tariff, *(tariff.offers or ())):
        yield from (f"'{rate.name}' is {rate.when}" for rate in time.clock_rates or ())
    for offer in tariff.offers or ():
        limits = (
            offer.min_hours and f"of at least {offer.min_hours:g} hours",
            offer.max_hours and f"of at most {offer.max_hours:g} hours",
            offer.within and f"within {offer.within}",
        )
        rentals = " and ".join(str(limit) for limit in limits if limit)
        yield f"'{offer.name}' applies where it is cheaper" + (
            f", to rentals {rentals}" if rentals else ""
        )
    for fee in tariff.zone_fees or ():
        yield f"'{fee.name}' is due if a trip starts or ends in {' or '.join(fee.zones)}"


def bill_table(name: str, lines: Sequence[Line], currency: str = "") -> Table:
    bill = printed(lines, decimals := decimals_of(currency))
    rows = []
    for line in bill.lines:
        factors = f"{rounded(line.quantity, 4):,.12g}", price(line.price, decimals)
        factors = ("", "") if line.name == ROUNDING else factors
        rows.append((line.label, *factors, money(line.amount, decimals)))
    rows.append(("Fare", "", "", money(bill.fare, decimals)))
    return Table(name, ("", "Quantity", "Price", currency or "Amount"), tuple(rows))


def plan_in_a_line(plan: Plan) -> str:
    """The paper's prices as `PLAN_LINE_KEY` explains them, and any others by their labels."""
    fees = " ".join(map(price, plan.minute_fee)) if plan.minute_fee else "–"
    distance, others = f"{plan.free_km:g} km / {price(plan.km_fee)}", prices_in([plan])
    others = [kind for kind in others if kind.name not in PAPER_PRICES]
    if distance_unit([plan]) is MILES:
        distance = f"{plan.free_miles or 0:g} miles / {price(plan.mile_fee or 0)}"
        others = [kind for kind in others if kind.name not in ("free_miles", "mile_fee")]
    papers = f"{plan.registration_fee:.12g} / {distance} / {fees}"
    labelled = (
        f"{kind.label.lower()} {price_text(kind, plan.prices[kind.name])}" for kind in others
    )
    return " / ".join([papers, *labelled])


PLAN_LINE_KEY = "A plan reads: registration fee / free km / per km / the four minute fees."


def proof(solution: Solution) -> str:
    """How well the table is proven, in a sentence."""
    if solution.chosen:
        return what_was_given_up(solution.chosen)
    if solution.bound is None or solution.gap is None:
        return "Found by a heuristic, not proven optimal."
    within = f"more than {count(solution.bound)} (gap {gap(solution.gap)})"
    return {
        "optimal": f"Proven optimal: no allowed table earns {within}.",
        "time_limit": f"Not proven optimal: the time limit came first. No table earns {within}.",
        "heuristic": f"Found by a heuristic, not proven optimal. No table earns {within}.",
    }[solution.status]


def what_was_given_up(choice: Choice, goal: str = "profit") -> str:
    if choice.goal_given_up is not None:
        return (
            f"This table was chosen. Against the optimiser's, it changes the {of_a_month(goal)} by "
            f"{signed(-choice.goal_given_up)}, and the profit by {signed(-choice.given_up)}."
        )
    best = f"the optimiser's table, which earns {count(choice.optimiser.profit)}"
    best += " and is proven optimal" * (choice.optimiser_status == "optimal")
    if round(choice.given_up) < 0:
        return (
            f"This table was chosen. It earns {count(-choice.given_up)} a month more than {best}."
        )
    return f"This table was chosen. It gives up {count(choice.given_up)} a month against {best}."


def beside_the_optimisers(
    solution: Solution, currency: str, months: float = 1, goal: str = "profit", cars: str = ""
) -> list[Table]:
    """Of a chosen table: the one that it replaces, and the rules that it breaks."""
    if not (choice := solution.chosen):
        return []
    best = price_table(choice.optimiser.plans, currency, months, "The optimiser's table")
    broken = tuple((text,) for text in choice.departures)
    return [
        replace(best, note=f"{what_was_given_up(choice, goal)} {cars}".rstrip()),
        Table("Rules that the chosen table breaks", ("",), broken or (("None",),)),
    ]


def fleet(outcome: Outcome) -> str:
    size, hours = quantity(outcome.vehicles), outcome.hours_per_vehicle_day
    vehicles = f"{size} vehicle" if size == "1" else f"{size} vehicles"
    return vehicles if hours is None else f"{vehicles}, each rented for {hours:,.1f} hours a day"


def profit_table(outcome: Outcome) -> Table:
    columns = (*outcome.profit_by_plan, outcome.profit_by_source)
    members = (*map(sum, outcome.members_by_plan), outcome.members)
    labels = source_labels(outcome.plans)
    rows = (
        *(
            (labels[source], *(count(column.amounts[source]) for column in columns))
            for source in outcome.profit_by_source.amounts
        ),
        ("Profit", *(count(column.total) for column in columns)),
        ("Members", *map(count, members)),
    )
    return Table("Monthly profit by source and plan", ("", *plan_names(outcome.plans), "All"), rows)


def steps_table(evaluation: Evaluation, decimals: int = 2, goal: str = "profit") -> Table:
    def cell(plan: int, kind: Price, up: bool) -> str:
        for step in evaluation.steps:
            if (step.plan, step.attribute, step.to > step.now) == (plan, kind.name, up):
                gain = step.profit_change if step.goal_change is None else step.goal_change
                return f"{price_text(kind, step.to, decimals)}: {signed(gain)}"
        return ""

    names, kinds = plan_names(evaluation.plans), worth_showing(prices_in(evaluation.plans))
    rows = tuple(
        (name if row == 0 else "", kind.label, cell(p, kind, False), cell(p, kind, True))
        for p, name in enumerate(names, start=1)
        for row, kind in enumerate(k for k in kinds if cell(p, k, True))
    )
    note = f"The new value, and the estimated change in {of_a_month(goal)} with all else unchanged."
    return Table("One step in each price", ("", "", "Down", "Up"), rows, note, labels=2)
