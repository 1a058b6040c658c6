"""A calibrated run's advice in words and tables, for the terminal, the UI and the report."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate

import numpy as np

from fareplan.calibrated.advice.bill_changes import Group
from fareplan.calibrated.advice.changes import KeyChange, namesakes, parts_by_price
from fareplan.calibrated.answer.cautions import edge_prices
from fareplan.calibrated.rules.ranges import moved_prices
from fareplan.calibrated.rules.start import with_opened_rates
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.distance import DistanceUnit, distance_unit
from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import Plan, plan_names, price_rows, prices_in
from fareplan.report.calibrated.facts import CalibratedFacts
from fareplan.report.calibrated.goals import Wording, better, keeps_todays, what_is_new
from fareplan.report.calibrated.market import gain_in_words
from fareplan.report.formats import (
    ARROW,
    Table,
    change,
    count,
    counted,
    money,
    of_a_month,
    percent,
    signed,
)
from fareplan.report.prices import price_text, rows_by_class, what_was_given_up

_MOST_CHANGES, _ENOUGH_OF_THE_GAIN = 6, 0.8


def keeps_today(facts: CalibratedFacts) -> bool:
    return keeps_todays(facts.solution.market)


def headline(facts: CalibratedFacts) -> str:
    market, currency = facts.solution.market, facts.settings.currency
    if not keeps_today(facts):
        return (
            f"{what_is_new(market, bool(facts.solution.chosen))} {gain_in_words(market, currency)}"
        )
    why = (
        ", as was chosen"
        if facts.solution.chosen
        else f": no change was found that {better(market)}"
    )
    loss = f" It loses {count(-market.today.profit)} {currency} a month."
    return f"Keep today's table{why}.{loss if market.today.profit < 0 else ''}"


def standing(facts: CalibratedFacts) -> str:
    """In place of a proof."""
    if facts.solution.chosen:
        return what_was_given_up(facts.solution.chosen, facts.terms.goal)
    terms, at_edges = facts.terms, len(edge_prices(facts.terms, facts.solution))
    changes = counted(
        sum(
            map(
                len,
                map(moved_prices, terms.anchors, with_opened_rates(terms, facts.solution.plans)),
            )
        ),
        "change",
    )
    edge = f", and {at_edges} of the {changes} went as far as that" if at_edges else ""
    text = (
        f"Found by a heuristic search, not proven best. Prices could move by up to "
        f"{terms.price_change_percent:g}%{edge}."
    )
    if (bound := facts.solution.bound) is None:
        return text
    most = f"no more than {count(bound)} a month"
    return f"{text} Even a personal plan for every member would earn {most}."


def changes_table(facts: CalibratedFacts) -> Table:
    changes, gain = facts.advice.changes, facts.solution.market.gain.amount
    enough = (n for n, c in enumerate(changes, 1) if c.gain_so_far >= _ENOUGH_OF_THE_GAIN * gain)
    shown = min(max(next(enough, 0), 3), _MOST_CHANGES)
    shown = len(changes) if len(changes) <= shown + 1 else shown

    def so_far(amount: float) -> tuple[str, str]:
        return signed(amount), percent(amount / gain, 0) if gain > 0 else ""

    made = list(accumulate(prices_moved(facts, each) for each in changes))
    of_the_cars = facts.advice.gain_of_the_cars
    of_all_changes = changes[-1].gain_so_far if changes else of_the_cars or 0
    rows = [] if of_the_cars is None else [("The cars", "", "", *so_far(of_the_cars))]
    rows += [
        (*change_in_words(facts, each.plan, each.part), str(number), *so_far(each.gain_so_far))
        for each, number in zip(changes[:shown], made, strict=False)
    ]
    if shown < len(changes):
        rest = counted(made[-1] - made[shown - 1], "change")
        rows.append((f"The other {rest}", "", str(made[-1]), *so_far(of_all_changes)))
    if round(gain - of_all_changes):
        rows.append(("New, renamed or dropped plans and parts", "", "", *so_far(gain)))
    note = (
        "Each is made on top of those above it. A change is one price of the printed table. The "
        "rules hold for the whole table, not each step."
    ) + f" Gains are in {of_a_month(facts.terms.goal)}." * (facts.terms.goal != "profit")
    header = ("What moves", "Price", "Changes so far", "Gain so far", "Of all")
    return Table(
        "The changes that bring most", header, tuple(rows) or (("None", "", "", "", ""),), note
    )


def prices_moved(facts: CalibratedFacts, change: KeyChange) -> int:
    """As `rules.max_changes` counts: a part may have a price for each trip type and class."""
    current = facts.terms.current_plans
    pair = current[change.plan - 1], namesakes(current, facts.solution.plans)[change.plan - 1]
    parts = parts_by_price(pair, facts.terms.vehicles_apart)
    groups = {price.group for price in prices_in(pair) if parts[price.name] == change.part}
    return sum(row.group in groups for row in moved_prices(*pair))


def how_sure(facts: CalibratedFacts) -> str:
    """Where the gain ends, along each elasticity from the figures that are used."""
    gain_map, estimate = facts.advice.gain_map, facts.terms.estimate
    gains = np.array(gain_map.gains)
    if keeps_today(facts):
        return ""
    along_membership = np.array(
        [np.interp(estimate.usage_elasticity, gain_map.usage, g) for g in gains.T]
    )
    along_usage = np.array(
        [np.interp(estimate.membership_elasticity, gain_map.membership, g) for g in gains]
    )
    gain = facts.solution.market.gain
    sign = 1 if gain.amount >= 0 else -1
    usage_range, membership_range = facts.terms.learning.ends
    ends = [
        *_turns("membership", gain_map.membership, sign * along_membership, membership_range),
        *_turns("usage", gain_map.usage, sign * along_usage, usage_range),
    ]
    in_what = f" in {facts.terms.goal}" * (facts.terms.goal != "profit")
    if round(gains.min()) >= 0:
        text = f"There is no loss{in_what} over the whole range of both elasticities"
    elif round(gains.max()) <= 0:
        text = f"There is no gain{in_what} over the whole range of both elasticities"
    elif ends:
        turn = (
            f"gain{in_what} turns into a loss" if sign > 0 else f"loss{in_what} turns into a gain"
        )
        text = f"The {turn} if {', or if '.join(ends)}"
    elif gain.lowest < 0 < gain.highest:
        text = "The gain changes sign only if both elasticities are off, as they may be"
    else:
        text = "The gain changes sign only if both elasticities are far from those used"
    low, high, unit = signed(gains.min()), signed(gains.max()), Wording(facts.solution.market).unit
    text += f". Over all the elasticities tried, the change runs from {low} to {high} {unit}."
    if facts.advice.gain_by_sensitivity:
        low, high = map(signed, sorted(facts.advice.gain_by_sensitivity))
        text += f" Two standard errors in the price sensitivity give {low} to {high}."
    return text


def groups_table(facts: CalibratedFacts) -> Table:
    bills, names = facts.advice.bills, plan_names(facts.terms.current_plans)
    unit = distance_unit(facts.terms.current_plans)
    groups = [
        *((f"On {name}", group) for name, group in zip(names, bills.by_plan, strict=True)),
        *(
            (_segment_label(g, group, unit), group)
            for g, group in enumerate(bills.by_segment, start=1)
        ),
    ]
    rows = tuple(
        (
            label,
            count(group.members),
            money(group.bill_today, facts.terms.decimals),
            money(group.bill_new, facts.terms.decimals),
            change(group.bill_today, group.bill_new),
            percent(group.share_paying_more, 0),
        )
        for label, group in groups
        if group.members
    )
    header = ("Today's members", "Number", "Bill today", "New bill", "Change", "Pay more")
    note = "Monthly bills for the same trips. The warehouse's table 'members' has every member's."
    return Table("The average bill, by plan and by segment", header, rows, note)


def estimate_table(facts: CalibratedFacts) -> Table:
    estimate, names = facts.terms.estimate, plan_names(facts.terms.current_plans)
    errors = estimate.plan_constant_errors or [None] * len(names)
    figures = [
        ("Price sensitivity", estimate.price_sensitivity, estimate.standard_error),
        *zip((f"Constant of {n}" for n in names), estimate.plan_constants, errors, strict=True),
    ]
    rows = tuple(
        (label, "none" if value is None else signed(value, 3), f"{error:.3f}" if error else "–")
        for label, value, error in figures
    )
    note = f"Assumed, because {estimate.why_assumed}."
    if estimate.log_likelihood is not None:
        note = (
            f"By maximum likelihood on the plans of {counted(estimate.choosers, 'customer')}; the "
            f"log-likelihood is {signed(estimate.log_likelihood, 1)}."
        )
    loss = percent(1 - np.exp(-0.1 * estimate.price_sensitivity), 0)
    note += f" A plan that becomes dearer by a tenth of the bill loses {loss} of its odds."
    return Table("How members choose a plan", ("", "Value", "Standard error"), rows, note)


def revenue_table(facts: CalibratedFacts) -> Table:
    plans, amounts = facts.solution.plans, facts.advice.revenue_by_price

    def cells(row: Price) -> Iterator[str]:
        names = {k.name for k in prices_in(plans) if k.is_called(row.name)}
        each = [sum(x for name, x in own.items() if name in names) for own in amounts]
        return map(count, (*each, sum(each)))

    rows = rows_by_class([row for row in price_rows(plans) if row.part.is_fee], cells)
    totals = [sum(own.values()) for own in amounts]
    note = "Time that reaches a cap counts under the cap, and a short trip under the minimum fare."
    return Table(
        "Monthly revenue of each price",
        ("", *plan_names(plans), "All"),
        (*rows, ("All", *map(count, (*totals, sum(totals))))),
        note,
    )


def change_in_words(facts: CalibratedFacts, plan: int, part: str) -> tuple[str, str]:
    """What moved, and how. The prices of several trip types or classes are shown as a range."""
    table = namesakes(facts.terms.current_plans, facts.solution.plans)
    today, new = facts.terms.current_plans[plan - 1], table[plan - 1]
    parts = parts_by_price([today, new], facts.terms.vehicles_apart)
    kinds = [kind for kind in prices_in([today, new]) if parts[kind.name] == part]
    # A band's start moves with its rate, and is no amount of money to show in the same range.
    kinds = [kind for kind in kinds if kind.part.is_fee] or kinds

    def text(of: Plan) -> str:
        values = sorted(of.prices[kind.name] for kind in kinds if kind.name in of.prices)
        ends = (price_text(kinds[0], x, facts.terms.decimals) for x in values[:1] + values[-1:])
        return " to ".join(dict.fromkeys(ends)) or "none"

    label = replace(kinds[0], trip_type=None).label_in_a_sentence
    name = plan_names(facts.terms.current_plans)[plan - 1]
    return f"{name}, {label}", text(today) + ARROW + text(new)


def _turns(
    name: str, elasticities: tuple[float, ...], gains: Numbers, its_range: tuple[float, float]
) -> Iterator[str]:
    for k in np.flatnonzero(np.diff(np.sign(gains))).tolist():
        step = elasticities[k + 1] - elasticities[k]
        at = elasticities[k] + step * gains[k] / (gains[k] - gains[k + 1])
        side = "stronger" if gains[k] < gains[k + 1] else "weaker"
        where = "" if its_range[0] <= at <= its_range[1] else ", which is outside its range"
        yield f"the {name} elasticity is {side} than about {signed(at, 2)}{where}"


def _segment_label(number: int, group: Group, unit: DistanceUnit) -> str:
    if not group.trips:
        return "Never drove"
    return (
        f"Segment {number}: {group.trips:,.1f} trips a month, of "
        f"{unit.text(group.km / group.trips)} and {group.minutes / group.trips:,.0f} minutes"
    )
