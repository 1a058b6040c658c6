"""The first page of a calibrated run's report."""

import math
from collections.abc import Iterator

from fareplan.calibrated.advice.bill_changes import UNCHANGED, Typical
from fareplan.calibrated.answer.market import TableFigures
from fareplan.calibrated.model.pace import USUAL_RECONSIDER_SHARE
from fareplan.pricing.plans.distance import distance_unit
from fareplan.pricing.plans.money import rounded
from fareplan.pricing.plans.plan import plan_names
from fareplan.report.board import MONTHS_A_YEAR, Board, bridge_steps, on_one_sheet
from fareplan.report.calibrated.advice import keeps_today
from fareplan.report.calibrated.cars import following_cars
from fareplan.report.calibrated.facts import CalibratedFacts
from fareplan.report.calibrated.goals import Wording, better, what_is_new
from fareplan.report.calibrated.learning import could_lose
from fareplan.report.calibrated.market import bill_bars, moved_and_not, shares_paying
from fareplan.report.calibrated.stations import cars_in_words
from fareplan.report.formats import (
    ARROW,
    Table,
    change,
    count,
    counted,
    money,
    percent,
    quantity,
)

_STEPS = {
    "prices": "New prices",
    "use": "More or less driving",
    "switches": "Plan switches",
    "leavers": "Members who leave",
    "joiners": "Members who join",
    "availability": "Availability of cars",
    "cars": "Cost of the cars",
}
_USERS = ("Light", "Middling", "Heavy")
_WHOSE_WORD = {
    "assumed": "That is assumed, not measured",
    "given": "That figure was given, not measured",
    "implied": "That is not measured: it assumes that today's overall price level is right",
}


def calibrated_board(facts: CalibratedFacts) -> Board:
    """Synthetic customers are a random lot of trips, so nothing is said of who they are."""
    market, currency, bills = facts.solution.market, facts.settings.currency, facts.advice.bills
    moved, unchanged = moved_and_not(market, currency, facts.terms.decimals)
    steps = {_STEPS[key]: amount for key, amount in facts.advice.bridge if amount or key != "cars"}
    less, same, more = shares_paying(bills)
    bands, is_real = bill_bars(bills), facts.terms.has_customers
    used = [n for n, (_, members, _) in enumerate(bands) if members] or [UNCHANGED]
    return Board(
        headline=_headline(facts),
        lead=" ".join(filter(None, _lead(facts))),
        prices=on_one_sheet(moved),
        unchanged=unchanged,
        bridge=bridge_steps(market.today.profit, steps),
        bridge_note=f"A year, in {currency}."
        + (f" {_turnover(market.today.members, market.menu)}" if is_real else ""),
        who_pays=bands[used[0] : used[-1] + 1] if is_real else [],
        who_pays_note=f"Members, by the change in their bill for the same trips: {more} pay more, "
        f"{same} about the same and {less} less.",
        typical=_typical(facts) if is_real else None,
        rests_on=list(_rests_on(facts)),
        cars=cars_in_words(market.fleet, MONTHS_A_YEAR, facts.label_of)
        or following_cars(market, facts.terms.planned_costs, a_year=True),
    )


def _headline(facts: CalibratedFacts) -> str:
    market, unit = facts.solution.market, f"{facts.settings.currency} a year"
    today = MONTHS_A_YEAR * market.today.profit
    if keeps_today(facts):
        return "Keep today's table" + f", which loses {count(-today)} {unit}" * (rounded(today) < 0)
    return f"{what_is_new(market, bool(facts.solution.chosen))} {_for_a_year(facts).result()}"


def _for_a_year(facts: CalibratedFacts) -> Wording:
    return Wording(facts.solution.market, facts.settings.currency, a_year=True)


def _lead(facts: CalibratedFacts) -> Iterator[str]:
    market, choice, words = facts.solution.market, facts.solution.chosen, _for_a_year(facts)
    if not keeps_today(facts):
        gain = market.gain
        low, high = map(words.amount, (gain.lowest, gain.highest))
        risk = could_lose(gain, market.today.profit, market.goal)
        yield _when_it_holds(facts)
        in_what = f" in {market.goal}" * (market.goal != "profit")
        yield f"The range of the change{in_what} is {low} to {high}{risk}."
        yield from _at_other_times(facts)
        yield words.about_the_profit()
    elif not choice:
        yield f"No change within the rules was found that {better(market)}."
    if not choice:
        yield words.bolder(market.bolder)
    elif (
        round(given_up := choice.given_up if choice.goal_given_up is None else choice.goal_given_up)
        > 0
    ):
        unit = "a year" if market.goal == "profit" else words.unit
        yield f"It gives up {count(words.factor * given_up)} {unit} against the optimiser's table."


def _when_it_holds(facts: CalibratedFacts) -> str:
    learning = facts.terms.learning
    if learning.reconsider_share is None:
        return "That is in the long run, once all members have reconsidered their plan."
    years, odd = divmod(learning.horizon_months, MONTHS_A_YEAR)
    if (years, odd) == (1, 0):
        return "That is in its first year."
    span = counted(learning.horizon_months, "month") if odd else counted(years, "year")
    return f"That is the average over its first {span}."


def _at_other_times(facts: CalibratedFacts) -> Iterator[str]:
    gain, learning = facts.solution.market.gain, facts.terms.learning
    words = _for_a_year(facts)
    first, last = (rounded(words.factor * x) for x in (gain.first_year, gain.long_run))
    things = f" {words.goal}" * (words.goal != "profit")
    less = "fewer" if words.goal in ("trips", "members") else "less"

    def than_today(amount: float, period: str = "") -> str:
        more = less if amount < 0 else "more"
        what = f"{more}{things}{period}" if things else f"{period} {more}".lstrip()
        return f"{count(abs(amount))} {what} than today's table"

    if learning.reconsider_share is None:
        yield (
            f"{'But if' if first < 0 <= gain.amount else 'If'} {USUAL_RECONSIDER_SHARE:.0%} of "
            "members reconsider each month, which we assume, its first year brings "
            f"{than_today(first)}."
        )
        return
    if learning.horizon_months != MONTHS_A_YEAR:
        yield f"Its first year brings {than_today(first)}."
    yield (
        f"{'But in' if last < 0 <= gain.amount else 'In'} the long run, once all members have "
        f"reconsidered their plan, it brings {than_today(last, words.per)}."
    )


def _turnover(members: float, table: TableFigures) -> str:
    """A small part of one member still has a step in the bridge, so it is not called 0."""

    def so_many(number: float, verb: str) -> str:
        if number < 1e-9:
            return f"nobody {verb}s"
        if number < 0.5:
            return f"on average less than one {verb}s"
        return f"{count(number)} {verb}{'s' * (rounded(number) == 1)}"

    leave, join = so_many(table.leavers, "leave"), so_many(table.joiners, "join")
    return (
        f"There are {counted(members, 'member')} today. Because of the table, {leave} and {join}."
    )


def _typical(facts: CalibratedFacts) -> Table:
    """A small log may have no member who drives more than the one before, who is then left out."""
    terms, shown = facts.terms, dict[str, Typical]()
    for user, each in zip(_USERS, facts.advice.bills.typical, strict=True):
        if all(each.trips > other.trips and each.km >= other.km for other in shown.values()):
            shown[user] = each
    hardest = next((user for user, each in shown.items() if each.is_hit_hardest), None)
    today, new = plan_names(terms.current_plans), plan_names(facts.solution.plans)
    unit = distance_unit(terms.current_plans)
    on = "on" if terms.log.members_by_plan or len(today) == 1 else "if on"

    def row(user: str, each: Typical) -> tuple[str, ...]:
        plans = ", then ".join(dict.fromkeys([today[each.plan - 1], new[each.new_plan - 1]]))
        trips = f"{quantity(each.trips)} trip{'s' * (quantity(each.trips) != '1')}"
        bills = [rounded(bill, terms.decimals) for bill in (each.bill_today, each.bill_new)]
        return (
            f"{user}{'*' * (user == hardest)}, {on} {plans}: {trips}, {unit.text(each.km)}",
            ARROW.join(dict.fromkeys(money(bill, terms.decimals) for bill in bills)),
            change(*bills),
        )

    note = "* Among the members whose bills rise most." if hardest else ""
    rows = tuple(row(*each) for each in shown.items())
    return Table("Typical members", ("Use in a month", "Monthly bill", "Change"), rows, note)


def _rests_on(facts: CalibratedFacts) -> Iterator[str]:
    learning, bills = facts.terms.learning, facts.bills.overall
    for belief, effect in (
        (learning.usage, "less driving"),
        (learning.membership, "fewer members"),
    ):
        figure = f"Prices 10% higher mean about {count(-10 * belief.used)}% {effect}"
        yield f"{figure}. {_WHOSE_WORD.get(belief.source, f'That figure is {belief.basis}')}."
    if bills is None:
        yield "Today's table is entered correctly. The trips have no bills to check that against."
    else:
        # Rounded down, so that 100% means all of them.
        matched = percent(math.floor(100 * bills.matched / bills.trips) / 100, 0)
        yield (
            f"Today's trips are a guide to next year's. The model reproduces {matched} of their "
            "bills within a tenth."
        )
