"""Next year's budget as a table and a chart, and last year's beside what happened."""

from collections.abc import Sequence
from datetime import date

from fareplan.calibrated.advice.hindsight import Hindsight
from fareplan.calibrated.answer.budget import MEAN_MONTH, BudgetBasis, BudgetMonth
from fareplan.calibrated.fit.instance import Terms
from fareplan.months import add_months, describe_months
from fareplan.report.charts import Chart, Panel, Series
from fareplan.report.formats import Table, change, count, signed

_MOST_LOGGED = 24  # months in the chart
_SAME_FLEET = 0.02  # of the mean number of cars
_FIGURES = ("trips", "revenue", "profit", "lowest", "highest")


def budget_table(budget: Sequence[BudgetMonth], basis: BudgetBasis, terms: Terms) -> Table:
    first = "trips" if terms.goal == "trips" else "revenue"
    keys = (*_FIGURES, f"today_{first}", "today_profit")
    rows = [
        (
            each.month + " *" * (each.starts_from == MEAN_MONTH),
            *(count(getattr(each, key)) for key in keys),
        )
        for each in budget
    ]
    rows.append(("All", *(count(sum(getattr(each, key) for each in budget)) for key in keys)))
    growth = f"{signed(basis.growth_percent, 1)}% a year"
    notes = [
        "Each month starts from the log's latest month of that name, billed at today's table.",
        "* The log has no such month, so this is its mean month, without a season."
        * any(each.starts_from == MEAN_MONTH for each in budget),
        {
            "given": f"Growth is {growth}, as the settings say.",
            "measured": f"Growth is {growth}, as the log's trips show from year to year.",
            "assumed": "No growth is assumed, since the log does not have three months twice.",
        }[basis.growth_source],
        _what_does_not_grow(terms),
        "Members take their time, so the first year differs from the table's mean month.",
        "The range is that of how members react, and no back-test widens it: that takes a log of "
        "15 months."
        if basis.miss_percent is None
        else f"The range is widened by the back-test's mean miss, {basis.miss_percent:.1f}%.",
    ]
    header = (
        "Month",
        "Trips",
        "Revenue",
        "Profit",
        "Lowest profit",
        "Highest profit",
        f"{first.capitalize()} at today's table",
        "Profit at today's table",
    )
    return Table("The budget", header, tuple(rows), " ".join(filter(None, notes)))


def _what_does_not_grow(terms: Terms) -> str:
    if not terms.fleet:
        return "Fixed costs do not grow."
    mean, last = sum(terms.fleet.mean_cars.values()), terms.fleet.cars
    return "Cars and fixed costs do not grow." + (
        f" Today's cars cost what the log's mean fleet of {mean:,.1f} does, though it ends with "
        f"{count(last)}."
    ) * (abs(last - mean) > _SAME_FLEET * mean)


def back_test_table(basis: BudgetBasis) -> Table | None:
    rows = tuple(
        (
            each.month,
            *_beside(each.forecast_trips, each.trips),
            *_beside(each.forecast_revenue, each.revenue),
        )
        for each in basis.back_test
    )
    header = ("Month", "Trips forecast", "Made", "Miss", "Revenue forecast", "Billed", "Miss")
    note = (
        "The log's last months, forecast in the same way from those before them, at today's table."
    )
    return Table("The back-test", header, rows, note) if rows else None


def last_budget_table(found: Hindsight) -> Table | None:
    rows = tuple(
        (
            each.month,
            *_beside(each.budget_trips, each.trips),
            *_beside(each.budget_revenue, each.revenue),
            count(each.budget_profit),
            count(each.profit),
        )
        for each in found.budget
    )
    header = (
        "Month",
        "Trips budgeted",
        "Made",
        "Miss",
        "Revenue budgeted",
        "Taken",
        "Miss",
        "Profit budgeted",
        "Earned",
    )
    note = (
        f"The budget of run {found.run}, for the table that it published. What was earned is "
        "worked out at the costs in today's settings."
    )
    return Table("The last budget, and what happened", header, rows, note) if rows else None


def _beside(forecast: float, happened: float) -> tuple[str, str, str]:
    return count(forecast), count(happened), change(happened, forecast)


def budget_chart(budget: Sequence[BudgetMonth], terms: Terms) -> Chart:
    """The log's own months come first, at today's table and next year's costs."""
    logged = {each.month: each for each in terms.log_months[-_MOST_LOGGED - 1 :] if each.month}
    planned = {date.fromisoformat(f"{each.month}-01"): each for each in budget}
    first, costs = min([*logged, *planned]), terms.planned_costs
    overhead = terms.overhead

    def x(month: date) -> int:
        return 12 * (month.year - first.year) + month.month - first.month

    def panel(key: str, in_the_log: list[float]) -> Panel:
        lines = {
            "New table": [(x(month), getattr(each, key)) for month, each in planned.items()],
            "Today's table": [(x(m), getattr(each, f"today_{key}")) for m, each in planned.items()],
            "The log": list(zip(map(x, logged), in_the_log, strict=True)),
        }
        band = [(x(month), each.lowest, each.highest) for month, each in planned.items()]
        return Panel(
            y_label=key.capitalize(),
            series=tuple(Series(name=name, points=own) for name, own in lines.items() if own),
            band=band if key == "profit" else (),
        )

    months = list(logged.values())
    return Chart(
        panels=(
            panel("trips", [each.trips for each in months]),
            panel("revenue", [each.revenue for each in months]),
            panel(
                "profit", [each.revenue - each.running_costs(costs) - overhead for each in months]
            ),
        ),
        x_label=f"The budget is for {describe_months([*planned])}",
        x_names=tuple(f"{add_months(first, n):%Y-%m}" for n in range(x(max(planned)) + 1)),
    )
