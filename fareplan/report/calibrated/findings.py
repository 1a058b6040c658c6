"""A study of the calibrated model as tables."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from fareplan.report import formats
from fareplan.report.findings import Findings
from fareplan.report.formats import Table
from fareplan.studies.scenario import Answer

_NOT_PROVEN = "Each table was found by a heuristic search, and none is proven best."


@dataclass(frozen=True)
class CalibratedFindings(Findings):
    def __post_init__(self) -> None:
        """A table for a higher floor is allowed at a lower one, and may be better there too."""
        if self.study.name == "frontier":
            rows, best = list(self.rows), None
            for n, own in reversed([(n, row.answer) for n, row in enumerate(rows) if row.answer]):
                best = own if best is None or _goal(own) >= _goal(best) else best
                is_allowed = {"base_menu_allowed": own.base_menu_allowed}
                rows[n] = replace(rows[n], answer=best.model_copy(update=is_allowed))
            object.__setattr__(self, "rows", rows)

    def gain(self, before: Answer, after: Answer) -> str:
        return formats.change(_goal(before), _goal(after))

    def tables(self) -> list[Table]:
        return [self._frontier_table() if self.study.name == "frontier" else self._searches_table()]

    def _searches_table(self) -> Table:
        """A heuristic's gap says nothing of the differences between scenarios, and is left out."""
        goal = self.study.goal
        columns: dict[str, Callable[[Answer], str]] = {
            goal.capitalize(): lambda answer: formats.count(_goal(answer)),
            "Profit": lambda answer: formats.count(answer.profit),
            "Members": _members,
        }
        if any(answer.trips_lost is not None for _, answer in self.answered):
            columns["Trips lost"] = lambda answer: formats.count(answer.trips_lost or 0)
        columns["Base table loses"] = lambda answer: (
            formats.count(_goal(answer) - (answer.base_menu_goal or 0))
            + " *" * (not answer.base_menu_allowed)
        )
        failed = ("failed", *[""] * (len(columns) - 1))
        rows = tuple(
            (
                row.scenario.label,
                *((cell(row.answer) for cell in columns.values()) if row.answer else failed),
            )
            for row in self.rows
        )
        notes = [_NOT_PROVEN, *self.notes(), *[f"The loss is in {goal}."] * (goal != "profit")]
        return Table(self.study.title, ("Scenario", *columns), rows, " ".join(notes))

    def _frontier_table(self) -> Table:
        """For profit it is set against the members, and any other goal against the profit."""
        goal = "members" if self.study.goal == "profit" else self.study.goal
        one = {"members": "member", "trips": "trip", "revenue": "unit of revenue"}[goal]

        def figure(answer: Answer) -> float:
            return answer.members if self.study.goal == "profit" else _goal(answer)

        rows: list[tuple[str, ...]] = []
        before = None
        for row in self.rows if self.study.goal == "profit" else self.rows[::-1]:
            if row.answer is None:
                rows.append((row.scenario.label, "none found", "", "", ""))
                continue
            answer, most = row.answer, max(each.profit for _, each in self.answered)
            more = figure(answer) - figure(before) if before else 0
            each = f"{(before.profit - answer.profit) / more:z,.2f}" if before and more > 0 else ""
            own = _members(answer) if goal == "members" else formats.count(figure(answer))
            profits = map(formats.count, (answer.profit, most - answer.profit))
            rows.append((row.scenario.label, own, *profits, each))
            before = answer
        header = ("Floor", goal.capitalize(), "Profit", "Given up", f"For each {one} more")
        note = f"The last column is the monthly cost of each {one} gained since the row above."
        unmet = [f"{row.scenario.label}: {row.error}" for row in self.rows if row.error]
        return Table(
            self.study.title, header, tuple(rows), " ".join([note, _NOT_PROVEN, *unmet[:1]])
        )


def _goal(answer: Answer) -> float:
    return answer.profit if answer.goal is None else answer.goal


def _members(answer: Answer) -> str:
    return f"{answer.members:,} ({answer.leavers:,} leave, {answer.joiners:,} join)"
