"""Small tables that a person types. Each column is read, or named in a warning."""

import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from fareplan.errors import InputError, did_you_mean, some_of
from fareplan.files.tables import Recognise, as_typed, column_key, read_cells

TOTALS = ("total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal")


@dataclass(frozen=True)
class Row:
    number: int  # from 1, under the titles
    cells: Sequence[str]  # one for each title

    @property
    def says_total(self) -> bool:
        return next(filter(None, self.cells)).casefold().rstrip(" :") in TOTALS


@dataclass
class TypedTable:
    """Its rows are those with something in them. A column without a title has the title ""."""

    source: Path
    titles: Sequence[str]
    rows: list[Row]
    delimiter: str = ","
    is_workbook: bool = False
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls, source: Path, titles: Sequence[str], lines: Sequence[Sequence[str]]
    ) -> "TypedTable":
        width = max(map(len, [titles, *lines]))
        filled, *rest = ([*map(_tidy, x), *[""] * (width - len(x))] for x in [titles, *lines])
        return cls(source, filled, [Row(n, row) for n, row in enumerate(rest, 1) if any(row)])

    @classmethod
    def read(cls, source: Path, recognise: Recognise) -> "TypedTable":
        text, lines = read_cells(source, recognise, whole=True)
        table = cls.of(source, text.header, lines)
        table.delimiter, table.is_workbook = text.delimiter, text.is_workbook
        table.warn(*text.warnings)
        return table

    def warn(self, *texts: str) -> None:
        self.warnings += [f"{self.source.name}: {text}" for text in texts]

    def origin(self, row: Row) -> str:
        return f"{self.source}, row {row.number}"

    def column(self, at: int) -> list[str]:
        return [row.cells[at] for row in self.rows]

    def place(self, name: str) -> int | None:
        """Of the column with this title, whatever its case and punctuation."""
        found = [
            at for at, title in enumerate(self.titles) if column_key(title) == column_key(name)
        ]
        if len(found) > 1:
            raise InputError(f"{self.source}: the column '{name}' is there twice. Keep one.")
        return found[0] if found else None

    def places(self, required: Sequence[str]) -> dict[str, int]:
        found = {name: at for name in required if (at := self.place(name)) is not None}
        for name in (name for name in required if name not in found):
            others = [title for at, title in enumerate(self.titles) if at not in found.values()]
            near = did_you_mean(name, others, 0.8).replace("Did you mean", "Is it")
            raise InputError(
                f"{self.source}: the column '{name}' is missing.{near} "
                f"It needs {', '.join(required)}."
            )
        return found

    def besides(self, places: Collection[int | None]) -> list[int]:
        """The other columns that have something in them."""
        return [at for at in range(len(self.titles)) if at not in places and any(self.column(at))]

    def label(self, at: int) -> str:
        return repr(self.titles[at]) if self.titles[at] else f"number {at + 1} (no title)"

    def pass_over(self, unread: Sequence[int], consequence: str = "") -> None:
        """Warns of these columns, but for the note with which fareplan labels what it writes."""
        unread = [at for at in unread if self.titles[at] != "note" or len({*self.column(at)}) > 1]
        if unread:
            named = some_of([self.label(at) for at in unread], 8)
            self.warn(f"Columns that are not read: {named}. {consequence}".strip())

    def leave_out(self, rows: Sequence[Row], what: str) -> None:
        if rows:
            numbers = {row.number for row in rows}
            self.rows = [row for row in self.rows if row.number not in numbers]
            more = f", and {len(rows) - 1:,} more like it" * (len(rows) > 1)
            self.warn(f"Row {rows[0].number} is not read, since it {what}{more}.")


def _tidy(cell: str) -> str:
    """macOS stores accents apart from their letters, and a chat puts fences around a table."""
    if cell.isascii() and cell[:1].isalnum():  # most cells
        return cell.rstrip()
    return "" if cell.strip() == "```" else unicodedata.normalize("NFC", as_typed(cell))
