"""A study of the calibrated model as tables."""

from dataclasses import dataclass, replace

from fareplan.report import formats
from fareplan.report.findings import Findings
from fareplan.report.formats import Table
from fareplan.studies.scenario import Answer

_NOT_PROVEN = "Each table was found by a heuristic search, and none is proven best."


@dataclass(frozen=True)
class CalibratedFindings(Findings):
    def __post_init__(self) -> None:
        """A table for a higher floor of members is allowed at a lower one, and may earn more."""
        if self.study.name == "frontier":
            rows, best = list(self.rows), None
            for n, own in reversed([(n, row.answer) for n, row in enumerate(rows) if row.answer]):
                best = own if best is None or own.profit >= best.profit else best
                is_allowed = {"base_menu_allowed": own.base_menu_allowed}
                rows[n] = replace(rows[n], answer=best.model_copy(update=is_allowed))
            object.__setattr__(self, "rows", rows)

    def tables(self) -> list[Table]:
        return [self._frontier_table() if self.study.name == "frontier" else self._searches_table()]

    def _searches_table(self) -> Table:
        """A heuristic's gap says nothing of the differences between scenarios, and is left out."""
        rows = tuple(
            (
                row.scenario.label,
                formats.count(answer.profit),
                _members(answer),
                formats.count(answer.base_menu_loss) + ("" if answer.base_menu_allowed else " *"),
            )
            if (answer := row.answer)
            else (row.scenario.label, "failed", "", "")
            for row in self.rows
        )
        note = " ".join([_NOT_PROVEN, *self.notes()])
        return Table(
            self.study.title, ("Scenario", "Profit", "Members", "Base table loses"), rows, note
        )

    def _frontier_table(self) -> Table:
        rows: list[tuple[str, ...]] = []
        before = None
        for row in self.rows:
            if row.answer is None:
                rows.append((row.scenario.label, "none found", "", "", ""))
                continue
            answer, first = row.answer, self.answered[0][1]
            more = answer.members - before.members if before else 0
            each = f"{(before.profit - answer.profit) / more:z,.2f}" if before and more > 0 else ""
            figures = map(formats.count, (answer.profit, first.profit - answer.profit))
            rows.append((row.scenario.label, _members(answer), *figures, each))
            before = answer
        header = ("Floor", "Members", "Profit", "Given up", "For each member more")
        note = "The last column is the monthly cost of each member gained since the row above."
        unmet = [f"{row.scenario.label}: {row.error}" for row in self.rows if row.error]
        return Table(
            self.study.title, header, tuple(rows), " ".join([note, _NOT_PROVEN, *unmet[:1]])
        )


def _members(answer: Answer) -> str:
    return f"{answer.members:,} ({answer.leavers:,} leave, {answer.joiners:,} join)"
