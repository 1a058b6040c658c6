"""The first page of a calibrated run's report."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from fareplan.calibrated.advice.bill_changes import UNCHANGED
from fareplan.pricing.plan import plan_names
from fareplan.report.board import MONTHS_A_YEAR, Board, bridge_steps, on_one_sheet
from fareplan.report.calibrated.advice import keeps_today
from fareplan.report.calibrated.charts import bill_bars
from fareplan.report.calibrated.market import moved_and_not
from fareplan.report.formats import ARROW, Table, change, count, percent, price, quantity, signed

if TYPE_CHECKING:
    from fareplan.report.calibrated.record import CalibratedRecord

_STEPS = {
    "prices": "New prices",
    "use": "More or less driving",
    "switches": "Plan switches",
    "leavers": "Members who leave",
    "joiners": "Members who join",
}
_USERS = ("Light", "Middling", "Heavy")
_WHOSE_WORD = {
    "measured": "That was measured on these trips",
    "assumed": "That is assumed, not measured",
    "given": "That figure was given, not measured",
    "implied": "That is not measured: it assumes that today's overall price level is right",
}


def calibrated_board(record: "CalibratedRecord") -> Board:
    market, currency, bills = record.solution.market, record.settings.currency, record.advice.bills
    moved, unchanged = moved_and_not(market, currency, record.terms.decimals)
    steps = {_STEPS[key]: amount for key, amount in record.advice.bridge}
    less, same, more = (percent(share, 0) for share in bills.shares)
    bands = bill_bars(bills)
    used = [n for n, (_, members, _) in enumerate(bands) if round(members)] or [UNCHANGED]
    return Board(
        headline=_headline(record),
        lead=_lead(record),
        prices=on_one_sheet(moved),
        unchanged=unchanged,
        bridge=bridge_steps(market.today.profit, steps),
        bridge_note=f"A year, in {currency}. Of {count(market.today.members)} members, "
        f"{count(market.menu.leavers)} leave, and {count(market.menu.joiners)} others join.",
        who_pays=bands[used[0] : used[-1] + 1],
        who_pays_note=f"Members, by the change in their bill for the same trips: {more} pay more, "
        f"{same} about the same and {less} less.",
        typical=_typical(record),
        rests_on=list(_rests_on(record)),
    )


def _headline(record: "CalibratedRecord") -> str:
    if keeps_today(record):
        return "Keep today's table"
    gain, market = MONTHS_A_YEAR * record.solution.market.gain.amount, record.solution.market
    money = (
        f"{count(abs(gain))} {record.settings.currency} a year {'more' if gain >= 0 else 'less'}"
    )
    which = "chosen" if record.solution.chosen else "new"
    return f"The {which} table earns {money} ({change(market.today.profit, market.menu.profit)})"


def _lead(record: "CalibratedRecord") -> str:
    gain, learning, choice = (
        record.solution.market.gain,
        record.terms.learning,
        record.solution.chosen,
    )
    low, high, first = (
        signed(MONTHS_A_YEAR * x) for x in (gain.lowest, gain.highest, gain.first_year)
    )
    could_lose = ", so it could also be a loss" if gain.lowest < 0 <= gain.amount else ""
    said = [f"The range is {low} to {high}{could_lose}."]
    if keeps_today(record):
        said = [] if choice else ["No change within the rules was found to earn more."]
    elif learning.reconsider_share is None:
        said.append(f"Members take time to react, so the first year brings about {first}.")
    elif learning.horizon_months != MONTHS_A_YEAR:
        said.append(
            f"That is over {learning.horizon_months} months. The first year brings {first}."
        )
    if choice and round(choice.given_up) > 0:
        given_up = count(MONTHS_A_YEAR * choice.given_up)
        said.append(f"It gives up {given_up} a year against the optimiser's table.")
    return " ".join(said)


def _typical(record: "CalibratedRecord") -> Table:
    names, decimals = plan_names(record.terms.current_plans), record.terms.decimals
    rows = tuple(
        (
            f"{user}, on {names[each.plan - 1]}: {quantity(each.trips)} trips, {count(each.km)} km",
            ARROW.join(
                price(round(x, decimals), decimals) for x in (each.bill_today, each.bill_new)
            ),
            change(round(each.bill_today, 4), round(each.bill_new, 4)),
        )
        for user, each in zip(_USERS, record.advice.bills.typical, strict=True)
    )
    return Table("Three typical members", ("Use in a month", "Monthly bill", "Change"), rows)


def _rests_on(record: "CalibratedRecord") -> Iterator[str]:
    learning, bills = record.terms.learning, record.bills.overall
    for belief, effect in (
        (learning.usage, "less driving"),
        (learning.membership, "fewer members"),
    ):
        figure = f"Prices 10% higher mean about {-10 * belief.used:z.0f}% {effect}"
        yield f"{figure}. {_WHOSE_WORD[belief.source]}."
    if bills is None:
        yield "Today's table is entered correctly. The trips have no bills to check that against."
    else:
        yield (
            f"Today's members are a guide to next year's. The model reproduces "
            f"{percent(bills.share_matched, 0)} of their bills within a tenth."
        )
