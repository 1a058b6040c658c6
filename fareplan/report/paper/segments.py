"""The paper's segments in plain words, and their coefficients as a heat map."""

from collections.abc import Sequence
from statistics import fmean

from fareplan.paper.betas import Habits
from fareplan.pricing.plans.plan import PAPER_PRICES
from fareplan.pricing.solving.instance import Segment
from fareplan.report.formats import Table, count, signed
from fareplan.report.shading import GREEN, RED, Cell, shade

_USE = ((20, "Daily"), (6, "Regular"), (0, "Occasional"))  # from this many trips a month
_LENGTH = ((1.3, "long trips"), (0.8, "ordinary trips"), (0, "short trips"))  # times the mean km


def segments_table(segments: Sequence[Segment], are_real: bool) -> Table:
    """The paper's Table 3, with each segment in plain words."""
    habits = [Habits.of(segment) for segment in segments]
    trips = [sum(segment.trips) for segment in segments]
    usual_km, usual_minutes = (fmean([h[i] for h in habits], trips) for i in (1, 2))

    def in_words(habit: Habits) -> str:
        use = next(word for least, word in _USE if habit.trips_a_month >= least)
        kind = next(words for least, words in _LENGTH if habit.km >= least * usual_km)
        slow = habit.minutes / usual_minutes > 2 * max(habit.km / (usual_km or 1), 1)
        return f"{use} users, {'who keep the car long' if slow else kind}"

    rows = tuple(
        (
            f"{g}. {in_words(habit)}",
            count(segment.customers),
            f"{habit.trips_a_month:,.1f}",
            f"{habit.km:,.1f}",
            *(
                f"{m:,.1f}" if n else "–"
                for m, n in zip(segment.minutes_per_trip, segment.trips, strict=True)
            ),
        )
        for g, (segment, habit) in enumerate(zip(segments, habits, strict=True), start=1)
    )
    types = (kind.short_label for kind in PAPER_PRICES.values() if kind.trip_type is not None)
    header = ("Segment", "Customers a month", "Trips each", "Km a trip", *types)
    note = "The last four columns are the minutes of a trip, by area and period."
    synthetic = "" if are_real else " These customers are synthetic."
    return Table("The segments", header, rows, note + synthetic)


def coefficient_cells(segments: Sequence[Segment]) -> list[list[Cell]]:
    """The paper's Fig. 3. Each kind of coefficient has its own unit, and so its own scale."""
    rows = [{"": s.beta_constant} | s.beta_by_price for s in segments]
    part_of = {"": ""} | {name: kind.part_name for name, kind in PAPER_PRICES.items()}

    def cell(name: str, beta: float) -> Cell:
        alike = (
            abs(b) for row in rows for other, b in row.items() if part_of[other] == part_of[name]
        )
        strength = abs(beta) / (max(alike) or 1)
        return Cell(signed(beta, 4), shade(GREEN if beta > 0 else RED, strength))

    return [[cell(name, beta) for name, beta in row.items()] for row in rows]
