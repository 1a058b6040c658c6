"""A table's figures beside today's and the proposed table's, as the page shows them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from fareplan.explore.form import Form, cell_name
from fareplan.explore.simulator import Bar, Figures, Simulator, Verdict
from fareplan.pricing.billing.quote import Ride, bill, printed
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.parts import without_trip_type
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.report.formats import Table, change, count, money, signed
from fareplan.report.prices import bill_table
from fareplan.report.shading import LESS, SAME


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    gains: Sequence[tuple[str, str]]  # each as its amount, and what it is against
    table: Table
    member_bars: Sequence[Bar]
    fares: Table | None
    bills: Sequence[Table]
    rows: Collection[str]  # the names of those on the page

    @property
    def broken_cells(self) -> dict[str, str]:
        """A cell may stand for a rate's four prices."""
        return {
            cell_name(fault.plan, name): fault.brief
            for fault in self.verdict.faults
            if fault.plan is not None and fault.price
            for name in (fault.price, without_trip_type(fault.price)[0])
            if name in self.rows
        }

    @property
    def other_faults(self) -> list[str]:
        return [fault.brief for fault in self.verdict.faults if not fault.price]


def answer(simulator: Simulator, form: Form, plans: tuple[Plan, ...], currency: str) -> Answer:
    verdict = simulator.verdict(plans, form.elasticities)
    tables = {"Today": simulator.today, "Proposed": simulator.proposed}
    others = {
        label: simulator.figures(tuple(table), form.elasticities)
        for label, table in tables.items()
        if table
    }
    own, (label, base) = verdict.figures, next(iter(others.items()))
    against = {"Today": "today", "Proposed": "the proposal"}
    names, bars = plan_names(plans), []
    for place, name in enumerate(names):
        there = simulator.today_places[place] if simulator.today else place
        if there is not None and there not in simulator.today_places[:place]:
            bars.append((f"{name}, {label.lower()}", base.members_by_plan[there], SAME))
        bars.append((f"{name}, this table", own.members_by_plan[place], LESS))
    return Answer(
        verdict=verdict,
        gains=[
            (
                signed(own.profit - each.profit),
                f"on {against[k]} ({change(each.profit, own.profit)})",
            )
            for k, each in others.items()
        ],
        table=_figures_table(others | {"This table": own}),
        member_bars=bars,
        fares=_fares_table(simulator.before, plans, form.trip, currency) if form.trip else None,
        bills=[
            bill_table(name, bill(plan, form.trip, simulator.distance_unit), currency)
            for name, plan in zip(names, plans, strict=True)
            if form.trip and _has_the_class(plan, form.trip)
        ],
        rows={row.name for row in form.rows},
    )


def _figures_table(columns: dict[str, Figures]) -> Table:
    rows = []
    for label in ("Profit", "Revenue", "Trips", "Members"):
        values = [getattr(figures, label.lower()) for figures in columns.values()]
        rows.append((label, *map(count, values), change(values[0], values[-1])))
    turnovers = [figures.turnover for figures in columns.values() if figures.turnover]
    for label, *values in zip(("who leave", "who join"), *turnovers, strict=True):
        rows += [(label, *map(count, values), "")] if values else []
    return Table(
        "What it brings", ("A month", *columns, f"On {next(iter(columns)).lower()}"), tuple(rows)
    )


def _fares_table(
    today: Sequence[Plan | None], plans: Sequence[Plan], trip: Ride, currency: str
) -> Table:
    """Each plan beside today's, under both names where those differ."""
    rows, decimals = [], decimals_of(currency)
    for name, before, after in zip(plan_names(plans), today, plans, strict=True):
        old, new = fares = [
            printed(bill(plan, trip), decimals).fare
            if plan and _has_the_class(plan, trip)
            else None
            for plan in (before, after)
        ]
        names = " / ".join(dict.fromkeys([before.name or name if before else name, name]))
        moved = "" if old is None or new is None else change(old, new)
        rows.append((names, *("–" if f is None else money(f, decimals) for f in fares), moved))
    header = ("Plan", "Today", "This table", "Change")
    if not any(today):
        return Table("Its fare", header[::2], tuple(row[::2] for row in rows))
    return Table("Its fare", header, tuple(rows))


def _has_the_class(plan: Plan, trip: Ride) -> bool:
    return not plan.vehicles or plain_name(trip.vehicle or "") in map(plain_name, plan.vehicles)
