"""A table's figures in the calibrated model, beside today's and the log's."""

from collections.abc import Iterator
from dataclasses import replace

from fareplan.calibrated.advice.bill_changes import BANDS, UNCHANGED, BillChanges
from fareplan.calibrated.answer.cautions import cautions
from fareplan.calibrated.answer.market import (
    CalibratedEvaluation,
    CalibratedSolution,
    MarketFigures,
)
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.estimate import LogFigures
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.priced_table import places_by_name
from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import Plan, plan_names, price_rows
from fareplan.pricing.solving.solution import Evaluation, Solution
from fareplan.report.board import whole_parts
from fareplan.report.calibrated.goals import Wording
from fareplan.report.calibrated.learning import over_time, range_in_words
from fareplan.report.calibrated.stations import cars_in_words
from fareplan.report.charts import Chart, Panel
from fareplan.report.formats import (
    ARROW,
    Description,
    Table,
    change,
    count,
    counted,
    percent,
    quantity,
    signed,
)
from fareplan.report.prices import (
    price_note,
    price_text,
    proof,
    rows_by_class,
    steps_table,
)
from fareplan.report.shading import LESS, MORE, SAME

_MOST_ROWS = 12  # of a price table that is shown whole


def describe(instance: CalibratedInstance, answer: Solution | Evaluation) -> Description:
    if isinstance(answer, CalibratedSolution):
        doubts, steps, remarks = cautions(instance.terms, answer), [], [proof(answer)]
    else:
        assert isinstance(answer, CalibratedEvaluation)
        doubts, steps = (
            list(answer.warnings),
            [steps_table(answer, instance.terms.decimals, answer.market.goal)],
        )
        remarks = [f"Outside the rules: {departure}." for departure in answer.departures]
    market = answer.market
    words = Wording(market)
    headline = (
        f"Monthly profit {count(answer.profit)}. It" if market.goal == "profit" else "The table"
    )
    headline += f" {gain_in_words(market)}"
    remarks[:0] = [
        over_time(market.gain, market.learning, words.unit),
        words.bolder(market.bolder),
        cars_in_words(market.fleet),
    ]
    tables = [*steps, figures_table(market, instance.terms)]
    return Description(
        prices_beside_today(market, "", instance.terms.decimals), tables, headline, remarks, doubts
    )


def prices_beside_today(market: MarketFigures, currency: str = "", decimals: int = 2) -> Table:
    return _side_by_side(market, currency, decimals, _rows_of(market))


def bolder_table(market: MarketFigures, currency: str, decimals: int) -> Table | None:
    if not (bolder := market.bolder):
        return None
    table = market.menu.model_copy(update={"plans": bolder.plans})
    moved, _ = moved_and_not(market.model_copy(update={"menu": table}), currency, decimals)
    gain, words = bolder.gain, Wording(market, currency)
    note = (
        f"The best table found without the limit on losses. It gains {signed(gain.amount)} "
        f"{words.unit}, with a range of {signed(gain.lowest)} to {signed(gain.highest)}. "
        "`fareplan trial` plans a trial that would narrow the range. To be advised this table, set "
        "'rules.max_loss_percent' to 100."
    )
    if market.fleet and bolder.new_cars:
        note += f" It has {counted(sum(bolder.new_cars), 'car')}."
    return replace(moved, title="The bolder table", note=note)


def moved_and_not(
    market: MarketFigures, currency: str, decimals: int
) -> tuple[Table, Table | None]:
    """A long table in two parts: the rows in which a price moved, and the rest."""
    kinds, pairs = _rows_of(market), _pairs(market)
    still = [
        k for k in kinds if all(old and old.value_of(k) == new.value_of(k) for old, new in pairs)
    ]
    if len(kinds) <= _MOST_ROWS or len(still) in (0, len(kinds)):
        return _side_by_side(market, currency, decimals, kinds), None
    moved = _side_by_side(market, currency, decimals, [k for k in kinds if k not in still])
    rest = _side_by_side(market, currency, decimals, still)
    return moved, replace(rest, title=f"{counted(len(still), 'row')} without a change", note="")


def _pairs(market: MarketFigures) -> list[tuple[Plan | None, Plan]]:
    today, plans = market.today.plans, market.menu.plans
    before = [None if p is None else today[p] for p in places_by_name(plans, today)]
    return list(zip(before, plans, strict=True))


def _rows_of(market: MarketFigures) -> list[Price]:
    """Free km that no plan has are left out."""
    plans = [plan for pair in _pairs(market) for plan in pair if plan]
    rows = price_rows(plans)
    return [k for k in rows if k.name != "free_km" or any(plan.free_km for plan in plans)]


def _side_by_side(market: MarketFigures, currency: str, decimals: int, kinds: list[Price]) -> Table:
    def cells(kind: Price) -> Iterator[str]:
        """Today's price and the new one, or only one of them if they are the same."""
        for old, new in _pairs(market):
            texts = (price_text(kind, plan.value_of(kind), decimals) for plan in (old or new, new))
            yield ARROW.join(dict.fromkeys(texts))

    plans = market.menu.plans
    heading = f"Today{ARROW}new" + (f", in {currency}" if currency else "")
    rows = rows_by_class(kinds, cells)
    return Table("Price table", (heading, *plan_names(plans)), rows, price_note(plans))


def figures_table(market: MarketFigures, terms: Terms) -> Table:
    log, today, new = market.log, market.today, market.menu

    def row(label: str, logged: float | None, before: float, after: float) -> tuple[str, ...]:
        in_the_log = "–" if logged is None else count(logged)
        return label, in_the_log, count(before), count(after), change(before, after)

    rows = [
        row("Profit", None, today.profit, new.profit),
        row("Revenue", log.revenue, today.revenue, new.revenue),
        row("Trips", log.trips, today.trips, new.trips),
        row("Members", log.members, today.members, new.members),
    ]
    places = places_by_name(new.plans, today.plans)
    after = dict(zip(places, new.members_by_plan, strict=True))
    for p, name in enumerate(plan_names(today.plans)):
        logged = log.members_by_plan[p] if log.members_by_plan else None
        rows.append(row(f"on {name}", logged, today.members_by_plan[p], after.get(p, 0)))
    for name, place, members in zip(
        plan_names(new.plans), places, new.members_by_plan, strict=True
    ):
        rows += [row(f"on {name}", None, 0, members)] if place is None else []
    for label, key in (("who leave", "leavers"), ("who join", "joiners")):
        rows.append((label, "–", *(quantity(round(getattr(t, key), 1)) for t in (today, new)), ""))
    if fleet := market.fleet:
        rows.append(row("Cars", fleet.cars, fleet.cars, fleet.new_cars))
        if fleet.trips_lost is not None and fleet.new_trips_lost is not None:
            rows.append(
                row("Trips lost for want of a car", None, fleet.trips_lost, fleet.new_trips_lost)
            )
    note = "Today and New are the model's. Today should be close to the log: that is the check."
    if terms.evidence.spans_other_prices:
        note = "Today and New are the model's. The log also has months at other prices."
    if log.customers != round(log.members):
        note += f" {members_in_words(log)}."
    if terms.tax.percent:
        note += f" Profit and revenue are without the tax of {terms.tax.percent:g}%."
    header = ("A month", "The log", "Today", "New", "Change")
    return Table("What it brings", header, tuple(rows), note)


def members_in_words(log: LogFigures) -> str:
    return (
        f"The log has {counted(log.customers, 'customer')}, of whom {count(log.members)} were "
        "members in an average month"
    )


def gain_in_words(market: MarketFigures, currency: str = "") -> str:
    """To follow the table's name, with its range."""
    words = Wording(market, currency)
    result, today = words.result(" than today's"), words.of(market.today)
    spread = range_in_words(market.gain, today, market.goal)
    return f"{result}. {spread} {words.about_the_profit()}".strip()


def shares_paying(bills: BillChanges) -> list[str]:
    """Less, about the same and more. They add up to 100%."""
    return [f"{share}%" for share in whole_parts(bills.shares, 100)]


def who_pays(bills: BillChanges, terms: Terms) -> str:
    if not terms.has_customers:
        return "Who pays more cannot be told, since the trips have no customer ids."
    less, same, more = shares_paying(bills)
    return (
        f"For the same trips on the same plan, {less} of members pay less, {same} about the same "
        f"and {more} more. For 19 in 20, the bill changes by "
        f"{signed(100 * bills.rise_for_95_percent, 1)}% at most."
    )


def bill_bars(changes: BillChanges) -> list[tuple[str, float, str]]:
    """Each band of change, with its members and its colour."""
    colours = [*[LESS] * UNCHANGED, SAME, *[MORE] * UNCHANGED]
    members = whole_parts(changes.members_by_band, sum(changes.members_by_band))
    return list(zip(BANDS, members, colours, strict=True))


def bills_chart(changes: BillChanges) -> Chart:
    rows = bill_bars(changes)
    panel = Panel(
        y_label="Members, by the change in their bill",
        bars=tuple((label, members) for label, members, _ in rows),
        bar_colours=tuple(colour for *_, colour in rows),
    )
    return Chart(panels=(panel,))


def bills_table(bills: Bills) -> Table | None:
    if bills.overall is None:
        return None
    rows = tuple(
        (
            each.kind,
            count(each.trips),
            count(each.billed),
            count(each.computed),
            change(round(each.billed, 2), round(each.computed, 2)),
            percent(each.share_matched),
        )
        for each in (*bills.worst, bills.overall)
    )
    table = "the table in force" if bills.has_history else "today's table"
    header = ("Trips", "Number", "Billed", f"By {table}", "Difference", "Within 10%")
    note = "Over the whole window. The warehouse's table 'bills' has every trip."
    kinds = "No kind of trip misses more often than 1 in 20. "
    if bills.worst:
        kinds = "The kinds of trip that miss most, and then all trips. "
    note = f"{kinds}{note} {bills.likely_cause}".strip()
    return Table(f"{table.capitalize()} against the bills", header, rows, note)
