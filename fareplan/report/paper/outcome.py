"""A table's outcome in the paper's model: who picks it, whom it turns away, and its rivals."""

from collections.abc import Iterator, Sequence

from fareplan.paper.cautions import cautions
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS
from fareplan.pricing.plans.plan import Plan, plan_names, prices_in
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Evaluation, Outcome, Solution
from fareplan.report.formats import Description, Table, count, counted, percent, signed
from fareplan.report.prices import fleet, price_table, price_text, profit_table, proof, steps_table
from fareplan.report.table_change import TableChange


def describe(instance: Instance, answer: Solution | Evaluation) -> Description:
    tables = [profit_table(answer), choice_table(answer), turned_away_table(answer)]
    members = counted(answer.members, "member")
    headline = f"Monthly profit {count(answer.profit)}, from {members} and {fleet(answer)}."
    if isinstance(answer, Solution):
        tables += [best_menus_table(answer)] if len(answer.best_menus) > 1 else []
        remarks, doubts = [proof(answer)], cautions(instance, answer)
        details = [f"Solved in {answer.seconds:.2f} s."]
    else:
        tables, doubts = [steps_table(answer), *tables], list(answer.warnings)
        remarks = list(_about_a_given_table(answer))
        details = [f"Also, {departure}." for departure in answer.departures[1:]]
    prices = prices_of(instance, answer.plans)
    return Description(prices, tables, headline, remarks, doubts, details)


def prices_of(instance: Instance, plans: Sequence[Plan], currency: str = "") -> Table:
    months = instance.registration_months
    if not instance.current_plans:
        return price_table(plans, currency, months)
    change = TableChange(instance.current_plans, plans, currency, decimals_of(currency), months)
    return change.table()


def _about_a_given_table(answer: Evaluation) -> Iterator[str]:
    if answer.bound >= answer.profit + 1:
        yield f"Another choice of trips to serve might earn up to {count(answer.bound)}."
    if answer.departures:
        first, *others = answer.departures
        rest = f" (and {len(others)} more)" if others else ""
        yield f"This table is not one that the solver could pick: {first}{rest}."


def choice_table(outcome: Outcome) -> Table:
    """The paper's Table 5."""
    rows = tuple(
        (
            f"Segment {g}",
            *(
                f"{percent(s)} ({signed(u, 2)})"
                for s, u in zip(row.shares, row.utilities, strict=True)
            ),
            percent(row.status_quo_share),
        )
        for g, row in enumerate(outcome.by_segment, start=1)
    )
    note = (
        "Each plan's share of a segment, with its utility in brackets. Not joining has utility 0."
    )
    return Table("Who picks which plan", ("", *plan_names(outcome.plans), "No plan"), rows, note)


def turned_away_table(outcome: Outcome) -> Table:
    served = [sum(trips[t] for plan in outcome.trips_served for trips in plan) for t in range(4)]
    figures = [
        *zip(TRIP_TYPE_LABELS, served, outcome.trips_turned_away_by_type, strict=True),
        ("All", outcome.trips, outcome.trips_turned_away),
    ]
    rows = tuple(
        (label, count(trips), count(lost), percent(lost / (trips + lost) if trips + lost else 0))
        for label, trips, lost in figures
    )
    note = (
        "Trips that members ask for and do not get: for lack of capacity, because they lose "
        "money, or because no segment may take more than its fair share of a plan's trips."
    )
    return Table("Trips turned away", ("A month", "Served", "Turned away", "Share"), rows, note)


def best_menus_table(solution: Solution) -> Table:
    best, *others = solution.best_menus
    rows = [("No. 1", "The optimiser's table", count(best.profit), "")]
    for rank, other in enumerate(others, start=2):
        first, *more = _differences(best.plans, other.plans)
        margin = other.profit - best.profit
        behind = signed(margin) if round(margin) else "a tie"
        rows += [
            (f"No. {rank}", first, count(other.profit), behind),
            *(("", m, "", "") for m in more),
        ]
    note = "" if solution.best_menus_proven else "The ranking is not proven."
    header = ("Rank", "What differs from the best", "Profit", "Against best")
    return Table("The best tables", header, tuple(rows), note, labels=2)


def _differences(best: Sequence[Plan], other: Sequence[Plan]) -> Iterator[str]:
    """The two tables' plans are paired by likeness, since their order means nothing."""
    differing = {
        (p, q): [
            kind for kind in prices_in([old]) if old.prices[kind.name] != new.prices[kind.name]
        ]
        for p, old in enumerate(best)
        for q, new in enumerate(other)
    }
    pairs: dict[int, int] = {}
    for p, q in sorted(differing, key=lambda pair: len(differing[pair])):
        if p not in pairs and q not in pairs.values():
            pairs[p] = q
    for p, q in sorted(pairs.items()):
        for kind in differing[p, q]:
            old, new = (price_text(kind, plan.prices[kind.name]) for plan in (best[p], other[q]))
            yield f"{plan_names(best)[p]}, {kind.label.lower()}: {new} instead of {old}"
