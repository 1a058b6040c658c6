"""The log month by month, at today's table: what the budget starts from."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.estimate import LoggedMonth
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.log.logged_trips import read_columns
from fareplan.months import days_in
from fareplan.pricing.billing.trips import Numbers, dot
from fareplan.settings.pricing import Costs
from fareplan.validation import Frozen


class Books(Frozen):
    """What a review needs of the log, apart from the estimate."""

    months: tuple[LoggedMonth, ...]
    costs: Costs
    overhead: float


def log_months(
    instance: CalibratedInstance, bills: Bills, member_months: Path
) -> Iterator[LoggedMonth]:
    """Its whole calendar months, and last the mean month.

    The fares are scaled to what the model bills these members, which includes monthly credits.
    """
    terms, who, kept = instance.terms, instance.population, instance.population.kept
    members, fees = _by_period(instance, member_months)
    driven, months = bills.by_month.values(), sum(span.months for span in terms.months)
    monthly = dot(
        who.members.weight, (who.on_plan * who.members.cells.total(who.today.fares)).sum(axis=0)
    )
    scale = kept * monthly * months / (sum(each.fares for each in driven) or 1)
    period_of = {day: p for p, span in enumerate(terms.months) for day in span.days}
    for month, own in bills.by_month.items():
        days = _days_of(month)
        if all(day in period_of for day in days):
            periods, by_day = [period_of[day] for day in days], bills.takings_by_day
            paid = kept * float(fees[periods].mean())
            yield LoggedMonth(
                **dict(own) | {"fares": scale * own.fares},
                month=month,
                members=members[periods].mean(),
                fees=paid,
                takings=None if by_day is None else paid + sum(by_day.get(d, 0) for d in days),
            )
    lengths = [span.months for span in terms.months]
    yield LoggedMonth(
        month=None,
        trips=terms.log.trips,
        km=sum(each.km for each in driven) / months,
        minutes=(np.sum([each.minutes for each in driven], axis=0) / months).tolist(),
        members=terms.log.members,
        fares=kept * monthly,
        fees=kept * np.average(fees, weights=lengths),
    )


def _by_period(instance: CalibratedInstance, path: Path) -> tuple[Numbers, Numbers]:
    """The members, and their fees on the plan that they had then, or else on the likely ones."""
    rows, terms = read_columns(path, "member", "period", "plan"), instance.terms
    member, period, name = (
        rows[c].fill_null(0).to_numpy() - 1 for c in ("member", "period", "plan")
    )
    fees = instance.today.fees
    likely = np.einsum("p,pi->i", fees, instance.population.on_plan)[member]
    paid = np.where(name < 0, likely, fees[np.take(terms.history.places, name)])
    members, totals = (
        np.bincount(period, x, len(terms.months)).astype(float) for x in (None, paid)
    )
    return members, totals


def _days_of(month: date) -> list[date]:
    return [month + timedelta(n) for n in range(days_in(month))]
