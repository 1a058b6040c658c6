"""Next year month by month: the log's seasons and growth, times what the table changes."""

from collections.abc import Mapping
from datetime import date
from statistics import fmean
from typing import Literal

import numpy as np

from fareplan.calibrated.fit.estimate import LoggedMonth
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.measures import REVENUE, TRIPS
from fareplan.calibrated.model.pace import USUAL_RECONSIDER_SHARE
from fareplan.calibrated.model.reactions import Reaction
from fareplan.errors import InputError
from fareplan.months import add_months
from fareplan.pricing.billing.trips import Numbers
from fareplan.validation import Frozen

MEAN_MONTH = "mean month"
_FEWEST_PAIRS, _MONTHS_TESTED = 3, 3

_Months = Mapping[date, LoggedMonth]


class BudgetMonth(Frozen):
    """Under the new table, unless a name says otherwise. The range is that of the profit."""

    month: str
    trips: float
    revenue: float
    profit: float
    today_trips: float
    today_revenue: float
    today_profit: float
    lowest: float
    highest: float
    starts_from: str  # the month of the log, or MEAN_MONTH


class Tested(Frozen):
    """One of the log's last months, forecast from those before them, at today's table."""

    month: str
    forecast_trips: float
    trips: float
    forecast_revenue: float
    revenue: float


class BudgetBasis(Frozen):
    growth_percent: float
    growth_source: Literal["given", "measured", "assumed"]
    back_test: tuple[Tested, ...]  # empty if the log is too short
    miss_percent: float | None  # the mean size of its misses in revenue


def budget_of(
    instance: CalibratedInstance, reaction: Reaction
) -> tuple[list[BudgetMonth], BudgetBasis]:
    terms, today = instance.terms, instance.today_reaction
    logged = {each.month: each for each in terms.log_months if each.month}
    basis = _basis(terms, logged)
    pace = terms.estimate.reconsider_share or USUAL_RECONSIDER_SHARE
    moved = 1 - (1 - pace) ** np.arange(1, 13)
    beliefs = instance.over_the_range
    others = (beliefs.instead_of(reaction, k) for k in range(len(beliefs)))
    ratios = np.array([_ratios(reaction, moved), *(_ratios(each, moved) for each in others)])
    rows = []
    for n, month in enumerate(add_months(first_month(terms), n) for n in range(12)):
        base, grown = _forecast(month, logged, terms, basis.growth_percent)
        trips, revenue, costs = grown * np.array(
            [base.trips, base.revenue, base.running_costs(terms.planned_costs)]
        )
        margins = revenue * ratios[:, n, 1] - costs * ratios[:, n, 2]
        doubt = np.abs(margins) * (basis.miss_percent or 0) / 100
        rows.append(
            BudgetMonth(
                month=f"{month:%Y-%m}",
                trips=trips * ratios[0, n, 0],
                revenue=revenue * ratios[0, n, 1],
                profit=margins[0] - reaction.overhead,
                today_trips=trips,
                today_revenue=revenue,
                today_profit=revenue - costs - today.overhead,
                lowest=(margins - doubt).min() - reaction.overhead,
                highest=(margins + doubt).max() - reaction.overhead,
                starts_from=f"{base.month:%Y-%m}" if base.month else MEAN_MONTH,
            )
        )
    return rows, basis


def first_month(terms: Terms) -> date:
    last = terms.months[-1].last.replace(day=1)
    if not terms.market.starts:
        return add_months(last, 1)
    if (first := date.fromisoformat(f"{terms.market.starts}-01")) < last:
        raise InputError(
            f"'market.starts' is {terms.market.starts}, and the log runs to {last:%Y-%m}. Give a "
            "later month, or take it out for the month after the log."
        )
    return first


def _ratios(reaction: Reaction, moved: Numbers) -> Numbers:
    """[month, figure]: trips, revenue and running costs, each over today's table's.

    They are linear in the share who have reconsidered, and with stations very nearly so.
    """

    def figures(of: Reaction) -> Numbers:
        ends = (of.if_instead(moved=moved[n]) for n in (0, -1))
        first, last = np.array(
            [(TRIPS.value(r), REVENUE.value(r), r.total(r.margins)) for r in ends]
        )
        way = (moved - moved[0]) / (moved[-1] - moved[0] or 1)
        found: Numbers = first + np.outer(way, last - first)
        found[:, 2] = found[:, 1] - found[:, 2]
        return found

    who = reaction.population
    new, today = figures(reaction), figures(Reaction(who, who.today))
    return np.asarray(np.divide(new, today, out=np.ones_like(new), where=np.abs(today) > 1e-6))


def _forecast(
    month: date, logged: _Months, terms: Terms, growth: float
) -> tuple[LoggedMonth, float]:
    """The month that it starts from, and by what factor that has grown since."""
    if namesakes := [each for each in logged if each.month == month.month]:
        base, years = logged[max(namesakes)], float(month.year - max(namesakes).year)
    else:
        middle = fmean(day.toordinal() for span in terms.months for day in span.days)
        base, years = terms.log_months[-1], (month.toordinal() + 15 - middle) / 365.25
    return base, (1 + growth / 100) ** years


def _growth(logged: _Months) -> float | None:
    """Of trips, in percent, over the last twelve months that the log also has a year earlier."""
    pairs = [
        (logged[before].trips, own.trips)
        for month, own in logged.items()
        if (before := add_months(month, -12)) in logged
    ]
    earlier, later = np.reshape(pairs[-12:], (-1, 2)).sum(axis=0)
    return float(100 * (later / earlier - 1)) if len(pairs) >= _FEWEST_PAIRS and earlier else None


def _basis(terms: Terms, logged: _Months) -> BudgetBasis:
    given, measured, last = (
        terms.market.growth_percent,
        _growth(logged),
        [*logged][-_MONTHS_TESTED:],
    )
    before = {month: own for month, own in logged.items() if month not in last}
    tests = []
    if last and all(add_months(month, -12) in before and logged[month].revenue for month in last):
        for month in last:
            base, grown = _forecast(month, before, terms, _growth(before) or 0)
            tests.append(
                Tested(
                    month=f"{month:%Y-%m}",
                    forecast_trips=grown * base.trips,
                    trips=logged[month].trips,
                    forecast_revenue=grown * base.revenue,
                    revenue=logged[month].revenue,
                )
            )
    misses = [100 * abs(each.forecast_revenue / each.revenue - 1) for each in tests]
    return BudgetBasis(
        growth_percent=measured or 0 if given is None else given,
        growth_source="given"
        if given is not None
        else "assumed"
        if measured is None
        else "measured",
        back_test=tuple(tests),
        miss_percent=fmean(misses) if misses else None,
    )
