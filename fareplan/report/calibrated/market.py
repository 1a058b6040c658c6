"""A table's figures in the calibrated model, beside today's and the log's."""

from dataclasses import replace
from itertools import chain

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
from fareplan.errors import some_of
from fareplan.pricing.plans.plan import plan_names
from fareplan.pricing.solving.solution import Evaluation, Solution
from fareplan.report.board import whole_parts
from fareplan.report.calibrated.cars import following_cars, other_cars, owes_much_to_the_cars
from fareplan.report.calibrated.goals import Wording, keeps_todays
from fareplan.report.calibrated.learning import over_time, range_in_words
from fareplan.report.calibrated.stations import cars_in_words
from fareplan.report.charts import Chart, Panel
from fareplan.report.formats import (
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
    proof,
    steps_table,
)
from fareplan.report.shading import LESS, MORE, SAME
from fareplan.report.table_change import TableChange, forerunners

_MOST_NAMED = 3  # broken rules


def describe(instance: CalibratedInstance, answer: Solution | Evaluation) -> Description:
    assert isinstance(answer, CalibratedSolution | CalibratedEvaluation)
    terms, market = instance.terms, answer.market
    tables, details = [figures_table(market, terms)], []
    if isinstance(answer, CalibratedSolution):
        doubts, standing = cautions(terms, answer), proof(answer)
    else:
        doubts, broken = list(answer.warnings), answer.departures
        tables.append(steps_table(answer, terms.decimals, market.goal))
        standing = f"Outside the rules: {some_of(broken, _MOST_NAMED, '; ')}." * bool(broken)
        details = [f"Also, {departure}." for departure in broken[_MOST_NAMED:]]
    remarks = [*main_remarks(market, terms, cars_in_words(market.fleet)), standing]
    prices = prices_beside_today(market, "", terms.decimals)
    return Description(prices, tables, _headline(market), remarks, doubts, details)


def _headline(market: MarketFigures) -> str:
    profit = f"Monthly profit {count(market.menu.profit)}."
    if keeps_todays(market):
        return f"{profit} This is today's table."
    subject = f"With {cars}, this table" if (cars := other_cars(market)) else "This table"
    result = f"{subject} {gain_in_words(market)}"
    names_the_profit = market.goal != "profit" or min(market.today.profit, market.menu.profit) < 0
    return result if names_the_profit else f"{profit} {result}"


def main_remarks(market: MarketFigures, terms: Terms, cars: str, currency: str = "") -> list[str]:
    """What a reader of the headline must know too. `cars` is about a fleet that is counted."""
    words, remarks = Wording(market, currency), []
    if not keeps_todays(market):
        remarks = [over_time(market.gain, market.learning, words.unit), words.about_the_profit()]
    if not cars and owes_much_to_the_cars(market, terms.planned_costs):
        cars = following_cars(market, terms.planned_costs)
    return list(filter(None, [*remarks, words.bolder(market.bolder), cars]))


def prices_beside_today(market: MarketFigures, currency: str = "", decimals: int = 2) -> Table:
    return TableChange(market.today.plans, market.menu.plans, currency, decimals).table()


def bolder_table(market: MarketFigures, currency: str, decimals: int) -> Table | None:
    if not (bolder := market.bolder):
        return None
    table = market.menu.model_copy(update={"plans": bolder.plans})
    moved, _ = moved_and_not(market.model_copy(update={"menu": table}), currency, decimals)
    gain, words = bolder.gain, Wording(market, currency)
    cars = f", with {counted(sum(bolder.new_cars), 'car')}" if bolder.new_cars else ""
    note = (
        f"The best table found without the limit on losses{cars}. It gains {count(gain.amount)} "
        f"{words.unit}, with a range of {signed(gain.lowest)} to {signed(gain.highest)}. The "
        "command 'fareplan trial' plans a trial that would narrow the range. To be advised this "
        "table, set 'rules.max_loss_percent' to 100."
    )
    return replace(moved, title="The bolder table", note=note)


def moved_and_not(
    market: MarketFigures, currency: str, decimals: int
) -> tuple[Table, Table | None]:
    return TableChange(market.today.plans, market.menu.plans, currency, decimals).moved_and_not()


def figures_table(market: MarketFigures, terms: Terms) -> Table:
    log, today, new = market.log, market.today, market.menu

    def row(label: str, logged: float | None, before: float, after: float) -> tuple[str, ...]:
        in_the_log = "–" if logged is None else count(logged)
        return label, in_the_log, count(before), count(after), change(before, after)

    members = [row("Members", log.members, today.members, new.members)]
    places = forerunners(today.plans, new.plans)
    after = list(zip(places, plan_names(new.plans), new.members_by_plan, strict=True))
    for p, old in enumerate(plan_names(today.plans)):
        name, on_it = next(((n, x) for place, n, x in after if place == p), (old, 0))
        logged = log.members_by_plan[p] if log.members_by_plan else None
        label = f"on {name}" + f" (was {old})" * (name != old)
        members.append(row(label, logged, today.members_by_plan[p], on_it))
    members += [row(f"on {n} (new)", None, 0, x) for place, n, x in after if place is None]
    for label, key in (("who leave", "leavers"), ("who join", "joiners")):
        members.append(
            (label, "–", *(quantity(round(getattr(t, key), 1)) for t in (today, new)), "")
        )
    by_goal = {
        "profit": [row("Profit", None, today.profit, new.profit)],
        "revenue": [row("Revenue", log.revenue, today.revenue, new.revenue)],
        "trips": [row("Trips", log.trips, today.trips, new.trips)],
        "members": members,
    }
    rows = [*by_goal.pop(market.goal), *chain.from_iterable(by_goal.values())]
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
    return f"{result}. {range_in_words(market.gain, today, market.goal)}"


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
