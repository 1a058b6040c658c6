"""A table's outcome in the paper's model: who picks it, whom it turns away, and its rivals."""

from collections.abc import Iterator, Sequence

from fareplan.paper.cautions import cautions
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS
from fareplan.pricing.plans.plan import Plan, plan_names, prices_in
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Evaluation, Outcome, Solution
from fareplan.report.formats import Description, Table, count, percent, signed
from fareplan.report.prices import fleet, price_table, price_text, profit_table, proof, steps_table


def describe(instance: Instance, answer: Solution | Evaluation) -> Description:
    tables = [profit_table(answer), choice_table(answer), turned_away_table(answer)]
    headline, remarks = f"Monthly profit {count(answer.profit)}", [f"It takes {fleet(answer)}."]
    if isinstance(answer, Solution):
        tables += [best_menus_table(answer)] if len(answer.best_menus) > 1 else []
        headline, doubts = f"{headline}, in {answer.seconds:.2f} s", cautions(instance, answer)
        remarks.append(proof(answer))
    else:
        tables, doubts = [*tables, steps_table(answer)], list(answer.warnings)
        remarks += _about_a_given_table(answer)
    prices = price_table(answer.plans, months=instance.registration_months)
    return Description(prices, tables, f"{headline}.", remarks, doubts)


def _about_a_given_table(answer: Evaluation) -> Iterator[str]:
    if answer.bound >= answer.profit + 1:
        yield f"Another choice of trips to serve might earn up to {count(answer.bound)}."
    if answer.departures:
        first, *others = answer.departures
        rest = f" (and {len(others)} more; see --json)" if others else ""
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
