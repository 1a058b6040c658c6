"""A table's figures beside those of the run's own tables, as the page shows them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fareplan.explore.form import Form, cell_name
from fareplan.explore.simulator import Bar, Draft, Figures, Simulator, Verdict
from fareplan.pricing.billing.quote import Ride, bill, printed
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.parts import without_trip_type
from fareplan.pricing.plans.plan import Plan, plan_names
from fareplan.pricing.solving.rules import rule_behind
from fareplan.report.board import MONTHS_A_YEAR
from fareplan.report.formats import Table, change, count, money, signed
from fareplan.report.prices import bill_table
from fareplan.report.shading import LESS, SAME

_COLUMNS = {"today": "Today", "optimiser": "Optimiser's", "proposed": "Proposed"}


@dataclass(frozen=True)
class Answer:
    verdict: Verdict
    tiles: Sequence[tuple[str, str]]  # each as its figure, and what that is
    rules: Sequence[tuple[str, bool, Sequence[str]]]  # its label, whether it is kept, and why not
    broken_cells: dict[str, str]
    table: Table
    member_bars: Sequence[Bar]
    fares: Table | None
    bills: Sequence[Table]


def in_a_year(gain: float, goal: str, currency: str = "") -> tuple[str, str]:
    """A monthly gain in the units of the report's first page, and those units."""
    if goal == "members":
        return signed(gain), "members"
    return signed(
        MONTHS_A_YEAR * gain
    ), f"{'trips' if goal == 'trips' else currency} a year".lstrip()


def answer(simulator: Simulator, form: Form, draft: Draft, currency: str) -> Answer:
    verdict, tables = simulator.verdict(draft, form.elasticities), simulator.tables
    others = {k: simulator.figures(tables[k], form.elasticities) for k in _COLUMNS if k in tables}
    labels = _COLUMNS | ({"proposed": "Published"} if "optimiser" in tables else {})
    own, first = verdict.figures, next(iter(others))
    names, bars = plan_names(draft.plans), []
    for place, (name, origin) in enumerate(zip(names, draft.origins, strict=True)):
        if origin is not None and origin in tables[first].origins:
            before = others[first].members_by_plan[tables[first].origins.index(origin)]
            bars.append((f"{name}, {labels[first].lower()}", before, SAME))
        bars.append((f"{name}, this table", own.members_by_plan[place], LESS))
    today, rows = list(map(form.sheet.before, form.columns)), {row.name for row in form.rows}
    return Answer(
        verdict=verdict,
        tiles=list(_tiles(verdict, others, simulator.goal, currency)),
        rules=list(_rules(simulator, form, verdict)),
        broken_cells={  # a cell may stand for a rate's four prices
            cell_name(form.columns[fault.plan], name): fault.brief
            for fault in verdict.faults
            if fault.plan is not None and fault.price
            for name in (fault.price, without_trip_type(fault.price)[0])
            if name in rows
        },
        table=_figures_table({labels[k]: each for k, each in others.items()} | {"This table": own}),
        member_bars=bars,
        fares=_fares_table(today, draft.plans, form.trip, currency) if form.trip else None,
        bills=[
            bill_table(name, bill(plan, form.trip, simulator.distance_unit), currency)
            for name, plan in zip(names, draft.plans, strict=True)
            if form.trip and _has_the_class(plan, form.trip)
        ],
    )


def _tiles(
    verdict: Verdict, others: dict[str, Figures], goal: str, currency: str
) -> Iterator[tuple[str, str]]:
    own, against = verdict.figures, {"today": "today", "optimiser": "the optimiser's"}
    against |= {} if "optimiser" in others else {"proposed": "the proposal"}
    if goal in ("revenue", "trips"):
        yield (
            count(getattr(own, goal)),
            f"{currency + ' ' if goal == 'revenue' else ''}{goal} a month",
        )
    else:
        yield count(own.profit), f"{currency} profit a month"
    for key in (key for key in against if key in others):
        before, after = getattr(others[key], goal), getattr(own, goal)
        amount, unit = in_a_year(after - before, goal, currency)
        words = f"{unit} on {against[key]}" + f" ({change(before, after)})" * (before > 0)
        if key == "today" and verdict.gain_range:
            low, high = (in_a_year(end, goal)[0] for end in verdict.gain_range)
            words += f", from {low} to {high}"
        yield amount, words
    if goal in ("revenue", "trips"):
        yield count(own.profit), f"{currency} profit a month"
    else:
        leave, join = map(count, own.turnover or (0, 0))
        yield count(own.members), "members" + f": {leave} leave, {join} join" * bool(own.turnover)


def _rules(
    simulator: Simulator, form: Form, verdict: Verdict
) -> Iterator[tuple[str, bool, list[str]]]:
    """Those that the run was given, and any that every search keeps if this table breaks them."""
    labels = {rule.about: rule.label for rule in simulator.rules(form.elasticities)}
    faults = [(rule_behind(fault.text), fault) for fault in verdict.faults]
    for about in dict.fromkeys([*labels, *(about for about, _ in faults)]):
        own = [fault for of, fault in faults if of == about]
        why = [f.brief.removeprefix("Breaks a rule: ") for f in own if not f.price]
        why += ["See the marked cells."] * any(fault.price for fault in own)
        label = labels.get(about, f"The search's own rule on {about}")
        yield label, not own, [text[0].upper() + text[1:] for text in why]


def _figures_table(columns: dict[str, Figures]) -> Table:
    rows = []
    for label in ("Profit", "Revenue", "Trips", "Members"):
        values = [getattr(figures, label.lower()) for figures in columns.values()]
        rows.append((label, *map(count, values), change(values[0], values[-1])))
    turnovers = [figures.turnover for figures in columns.values() if figures.turnover]
    for label, *values in zip(("who leave", "who join"), *turnovers, strict=True):
        rows += [(label, *map(count, values), "")] if values else []
    for label, key in (("Cars", "cars"), ("Trips lost for want of a car", "trips_lost")):
        if None not in (values := [getattr(figures, key) for figures in columns.values()]):
            rows.append((label, *map(count, values), change(values[0], values[-1])))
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
