"""The first page of the report on a run of the paper's model."""

from collections.abc import Iterator
from dataclasses import replace

from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.solving.solution import Outcome
from fareplan.report.board import MONTHS_A_YEAR, Board, bridge_steps, on_one_sheet, result_in_words
from fareplan.report.formats import ARROW, Table, change, count, counted, money, quantity
from fareplan.report.paper.facts import PaperFacts
from fareplan.report.prices import SOURCE_LABELS, fleet
from fareplan.report.shading import LESS, MORE, SAME

_TYPICAL = 3


def paper_board(facts: PaperFacts) -> Board:
    """This model has no drivers to follow, so its bridge goes by the profit's sources."""
    new, today, currency = facts.solution, facts.assessment.today, facts.settings.currency
    before = today.profit_by_source.amounts if today else {}
    steps = {
        SOURCE_LABELS[k]: x - before.get(k, 0) for k, x in new.profit_by_source.amounts.items()
    }
    bridge = bridge_steps(today.profit if today else 0, steps)
    has_customers, result = facts.extent.has_customers, "Loss" if new.profit < 0 else "Profit"
    return Board(
        headline=_headline(facts),
        lead=" ".join(_lead(facts)),
        prices=on_one_sheet(facts.description.prices),
        unchanged=None,
        bridge=bridge if today else [*bridge[1:-1], replace(bridge[-1], label=result)],
        bridge_note=f"A year, in {currency}.",
        who_pays=list(_who_pays(new, today)) if today and has_customers else [],
        who_pays_note="Members, by the change in the average bill of customers like them.",
        typical=_typical(facts) if has_customers else None,
        rests_on=list(_rests_on(facts)),
    )


def _headline(facts: PaperFacts) -> str:
    new, today, currency = facts.solution, facts.assessment.today, facts.settings.currency
    table = f"The {'chosen' if new.chosen else 'recommended'} price table"
    profit, unit = MONTHS_A_YEAR * new.profit, f"{currency} a year"
    if today is None:
        return f"{table} {'loses' if profit < 0 else 'earns'} {count(abs(profit))} {unit}"
    return f"{table} {result_in_words(MONTHS_A_YEAR * today.profit, profit, unit)}"


def _lead(facts: PaperFacts) -> Iterator[str]:
    new, draws = facts.solution, facts.assessment.robustness
    customer = "customer" if facts.extent.has_customers else "synthetic customer"
    yield (
        f"Of {counted(facts.customers, customer)}, {count(new.members)} join a plan. "
        f"They take {fleet(new)}."
    )
    if draws and not new.chosen:
        _, low, _, high, _ = (count(MONTHS_A_YEAR * x) for x in draws.profit_range.values())
        yield f"If customers weigh prices otherwise, the profit's range is {low} to {high}."
    elif draws:
        yield "A range was worked out only for the optimiser's table."
    else:
        yield "No range was worked out for this figure."
    if new.chosen and round(new.chosen.given_up) > 0:
        given_up = count(MONTHS_A_YEAR * new.chosen.given_up)
        yield f"It gives up {given_up} a year against the optimiser's table."


def _who_pays(new: Outcome, today: Outcome) -> Iterator[tuple[str, float, str]]:
    members = {"Pay less": 0, "About the same": 0, "Pay more": 0}
    for old, now in zip(today.by_segment, new.by_segment, strict=True):
        if old.monthly_bill and now.monthly_bill is not None:
            rise = now.monthly_bill / old.monthly_bill - 1
            members[list(members)[1 + (rise > 0.01) - (rise < -0.01)]] += old.members
    yield from zip(members, members.values(), (LESS, SAME, MORE), strict=True)


def _typical(facts: PaperFacts) -> Table:
    """The average member of each of the largest segments."""
    new, today = facts.solution.by_segment, facts.assessment.today
    largest = sorted((g for g, own in enumerate(new) if own.members), key=lambda g: -new[g].members)
    rows, decimals = [], decimals_of(facts.settings.currency)
    for g in sorted(largest[:_TYPICAL], key=lambda g: new[g].monthly_bill or 0):
        segment, now = facts.instance.segments[g], new[g].monthly_bill or 0.0
        km = sum(n * each for n, each in zip(segment.trips, segment.km_per_trip, strict=True))
        trips = quantity(sum(segment.trips) / segment.customers)
        use = f"{trips} trips, {count(km / segment.customers)} km"
        old = today and today.by_segment[g].monthly_bill
        bills = ARROW.join(money(x, decimals) for x in (old, now) if isinstance(x, float))
        rows.append(
            (use, bills, *([change(old, now) if isinstance(old, float) else ""] if today else []))
        )
    header = ("Use in a month", "Monthly bill", *["Change"] * bool(today))
    return Table("Typical members", header, tuple(rows))


def _rests_on(facts: PaperFacts) -> Iterator[str]:
    if facts.settings.coefficients.file:
        yield "How customers weigh prices when they choose a plan. Those figures were given."
    else:
        yield "How customers weigh prices. That comes from a rule of thumb, and is not measured."
    yield "Prices change who joins, but not how much a member drives."
    if not facts.solution.chosen:
        is_proven = facts.solution.status == "optimal"
        best = "proven best" if is_proven else "the best found, and not proven best,"
        yield f"The table is {best} among the price levels that were allowed."
