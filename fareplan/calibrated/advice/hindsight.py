"""An earlier run's forecast for the table that was really introduced, beside what happened."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from fareplan.calibrated.answer.budget import BudgetMonth
from fareplan.calibrated.answer.market import TableFigures
from fareplan.calibrated.answer.scoring import table_figures
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.fit.log_months import Books
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.model.crowding import react
from fareplan.calibrated.model.members import UNKNOWN_PLAN, Members, settled_in_a_month
from fareplan.calibrated.model.pace import moved_share
from fareplan.errors import InputError
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.validation import Frozen


class PerMember(Frozen):
    """In a mean month. The shares are of today's plans."""

    trips: float
    revenue: float | None
    plan_shares: tuple[float, ...] | None


class Budgeted(Frozen):
    """A month of the earlier run's budget, beside what it came to."""

    month: str
    budget_trips: float
    trips: float
    budget_revenue: float
    revenue: float
    budget_profit: float
    profit: float


class Hindsight(Frozen):
    run: str
    months: tuple[date, ...] = ()  # those of the log under the introduced table, with no trial
    unchanged: PerMember | None = None  # what that run expected if prices had stayed
    forecast: PerMember | None = None
    happened: PerMember | None = None
    why_not: str = ""
    budget: tuple[Budgeted, ...] = ()


@dataclass(frozen=True)
class Happenings:
    """What the log says."""

    panel: Panel
    members: Members
    takings_by_day: Mapping[date, float] | None
    kept: float = 1  # the share of a price that is left after tax


def hindsight(
    number: int, earlier: CalibratedInstance, history: History, log: Happenings
) -> Hindsight:
    """For the entry with this number, whose run had the instance `earlier`."""
    entry, panel = history.entries[number], log.panel
    begun = entry.until + timedelta(1)
    change = history.change_on(begun)
    ended = min(
        (e.start for e in history.entries.values() if not e.members and e.start > begun),
        default=date.max,
    )
    months = [
        m
        for m, month in enumerate(panel.months)
        if begun <= month.first <= month.last < ended
        and history.change_on(month.last) == change
        and not any(
            e.members and e.overlaps(month.first, month.last) for e in history.entries.values()
        )
    ]
    if not months:
        why_not = f"the log has no whole month after {entry.until} that is free of trials"
        return Hindsight(run=entry.run or "", why_not=why_not)

    old_names = plan_names(earlier.current_plans)
    old_places = [history.places[history.names.index(name)] for name in old_names]
    introduced = {p: plan for p in range(len(history.today)) if (plan := history.plan(p, change))}
    heir_of = dict(zip(old_places, old_names, strict=True))
    table = [
        plan.model_copy(update={"name": heir_of.get(p, f"New {history.names[p]}"), "like": None})
        for p, plan in introduced.items()
    ]
    since = [max(round((panel.months[m].last - entry.until).days / 30.44), 1) for m in months]
    moved = moved_share(earlier.terms.estimate.reconsider_share, since)
    members, earlier = earlier.population.but(moved=moved), earlier.with_cars(())

    def expected(plans: list[Plan], places: list[int]) -> PerMember:
        figures = table_figures(earlier, plans, react(members, earlier.price(plans)))
        return _per_member(figures, places, len(history.today))

    try:
        forecast = expected(table, list(introduced))
    except InputError:
        why_not = "the table that was introduced depends on things that its run does not hold"
        return Hindsight(run=entry.run or "", why_not=why_not)
    return Hindsight(
        run=entry.run or "",
        months=tuple(panel.months[m].first for m in months),
        unchanged=expected(list(earlier.current_plans), old_places),
        forecast=forecast,
        happened=_happened(log, months, introduced, len(history.today)),
    )


def beside_the_budget(budget: Sequence[BudgetMonth], books: Books) -> Iterator[Budgeted]:
    """For those of its months that the log has whole."""
    logged = {f"{each.month:%Y-%m}": each for each in books.months if each.month}
    for planned in (each for each in budget if each.month in logged):
        month = logged[planned.month]
        revenue = month.revenue if month.takings is None else month.takings
        yield Budgeted(
            month=planned.month,
            budget_trips=planned.trips,
            trips=month.trips,
            budget_revenue=planned.revenue,
            revenue=revenue,
            budget_profit=planned.profit,
            profit=revenue - month.running_costs(books.costs) - books.overhead,
        )


def _per_member(figures: TableFigures, places: list[int], plans: int) -> PerMember:
    shares = np.bincount(places, figures.members_by_plan, plans) / figures.members
    return PerMember(
        trips=figures.trips / figures.members,
        revenue=figures.revenue / figures.members,
        plan_shares=shares.tolist(),
    )


def _happened(
    log: Happenings, months: list[int], table: Mapping[int, Plan], plans: int
) -> PerMember:
    panel, takings_by_day = log.panel, log.takings_by_day
    length = np.array([[panel.months[m].months] for m in months])
    member_months, plan = panel.is_member[months] * length, panel.plan[months]
    if plans == 1:
        plan = np.zeros_like(plan)
    on_plan = np.bincount(plan[plan != UNKNOWN_PLAN], member_months[plan != UNKNOWN_PLAN], plans)
    shares, revenue = on_plan / on_plan.sum() if on_plan.any() else None, None
    if shares is not None and takings_by_day is not None:
        fares = sum(takings_by_day.get(day, 0) for m in months for day in panel.months[m].days)
        fees = sum(shares[p] * each.registration_fee for p, each in table.items())
        weights = np.array([(member_months * (plan == p)).sum(axis=0) for p in table])
        fees += settled_in_a_month(log.members, [*table.values()], weights / on_plan.sum())
        revenue = fares / member_months.sum() + log.kept * fees
    return PerMember(
        trips=panel.trips[months].sum() / member_months.sum(),
        revenue=revenue,
        plan_shares=None if shares is None else shares.tolist(),
    )
