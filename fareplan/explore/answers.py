"""A table's figures beside today's and the proposed table's, as the page shows them."""

from collections.abc import Sequence
from dataclasses import dataclass

from fareplan.explore.form import Form, cell_name
from fareplan.explore.simulator import Bar, Figures, Simulator, Verdict
from fareplan.pricing.fares import fare
from fareplan.pricing.plan import Plan, plan_names
from fareplan.report.formats import Table, change, count, price, signed
from fareplan.report.shading import LESS, SAME


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    gains: Sequence[tuple[str, str]]  # each as its amount, and what it is against
    table: Table
    member_bars: Sequence[Bar]
    fares: Table | None

    @property
    def broken_cells(self) -> dict[str, str]:
        return {
            cell_name(fault.plan, fault.price): fault.brief
            for fault in self.verdict.faults
            if fault.plan is not None and fault.price
        }

    @property
    def other_faults(self) -> list[str]:
        return [fault.brief for fault in self.verdict.faults if not fault.price]


def answer(simulator: Simulator, form: Form, plans: tuple[Plan, ...]) -> Answer:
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
        if place < len(base.members_by_plan):
            bars.append((f"{name}, {label.lower()}", base.members_by_plan[place], SAME))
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
        fares=_fares_table(simulator.today, plans, form.trip) if form.trip else None,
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
    today: Sequence[Plan], plans: Sequence[Plan], trip: tuple[float, float, int]
) -> Table:
    """Plans are paired by their place, under both names where those differ."""
    rows = []
    for place in range(max(len(today), len(plans))):
        present = [table for table in (today, plans) if place < len(table)]
        name = " / ".join(dict.fromkeys(plan_names(table)[place] for table in present))
        fares = [fare(t[place], *trip) if place < len(t) else None for t in (today, plans)]
        old, new = fares
        moved = "" if old is None or new is None else change(round(old, 2), round(new, 2))
        rows.append((name, *("–" if f is None else price(round(f, 2)) for f in fares), moved))
    header = ("Plan", "Today", "This table", "Change")
    if not today:
        return Table("Its fare", header[::2], tuple(row[::2] for row in rows))
    return Table("Its fare", header, tuple(rows))
