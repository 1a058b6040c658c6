"""A file's tables of bills, each into a Parquet file of its lines."""

import re
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from uuid import uuid4

from fareplan.files.tables import column_key
from fareplan.files.typed_tables import TOTALS
from fareplan.settings.source import Reading
from fareplan.sources.cells import Cells
from fareplan.sources.columns.bill_columns import BILL_ROLES, CREDIT_NOTE, id_columns
from fareplan.sources.columns.content import Column, plain
from fareplan.sources.convert import ColumnNote, column_notes
from fareplan.sources.filters import exclusions
from fareplan.sources.flags import Counts, count_flags
from fareplan.sources.formats.archives import Unpacker, is_archive
from fareplan.sources.formats.readers import BILLS, OpenTable, Sought, open_trips
from fareplan.sources.questions import FILTER_KEYS, NotTripData, Question
from fareplan.store.database import Connect, Database

# Each has a query of its own: a macro repeats its argument, so nested ones take long to plan.
_FROM_CELL_TO_KEY = (
    "id_from_text({0}::VARCHAR)",
    "number_id({0})",
    "trip_key({0})",
    f"if({{0}} IN {TOTALS}, NULL, {{0}})",
)


@dataclass(frozen=True)
class BillTable:
    name: str  # for people
    member: str
    lines: Path  # with `id_<place>` for each column that may hold the trips' ids
    named_ids: dict[int, str]  # their titles, by place
    other_ids: dict[int, str]
    notes: tuple[ColumnNote, ...]
    roles: dict[str, ColumnNote]  # those of BILL_ROLES that it fills
    guesses_plan: bool
    questions: list[Question]  # on its amounts or its distances
    warnings: list[str]
    flags: Counts

    @property
    def layout(self) -> tuple[str, ...]:
        return tuple(column_key(note.title) for note in self.notes)


@dataclass
class BillReader:
    connect: Connect
    reading: Reading
    folder: Path
    sought: Sought = BILLS

    def tables(
        self, path: Path, name: str, members: Collection[str] | None = None
    ) -> Iterator[BillTable]:
        """Of an archive these `members`, or else all that may be bills."""
        if not is_archive(path):
            yield self._read(path, name, "")
            return
        unpacker = Unpacker(Path(tempfile.mkdtemp(dir=self.folder)), self.reading.most_bytes)
        for member, unpacked in unpacker.members(path, name):
            try:
                if members is None or member in members:
                    yield self._read(unpacked, f"{name}: {member}", member)
            except NotTripData:
                pass  # such as the notes beside the bills
            unpacked.unlink()

    def _read(self, path: Path, name: str, member: str) -> BillTable:
        lines = self.folder / f"{uuid4().hex}.parquet"
        with self.connect() as db:
            table = open_trips(db, path, name, self.reading, self.sought)
            layout, cells = table.layout, Cells(db, table, self.reading)
            named, others = id_columns(layout.columns, self.reading.columns)
            _save_lines(cells, named, others, lines)
            notes, flags = column_notes(cells), count_flags(db, layout, "kept_lines")
            filled = {r: notes[c.place] for r, c in layout.roles.items() if cells.is_filled(r)}
        if "distance" in cells.units and "distance" not in filled:
            filled["distance"] = filled["end_odometer"]
        return BillTable(
            name=name,
            member=member,
            lines=lines,
            named_ids={column.place: column.title for column in named},
            other_ids={column.place: column.title for column in others},
            notes=notes,
            roles={role: filled[role] for role in BILL_ROLES if role in filled},
            guesses_plan=layout.guesses_plan,
            questions=[q for q in layout.questions if q.key not in FILTER_KEYS],
            warnings=layout.warnings,
            flags=flags,
        )


def _save_lines(cells: Cells, named: list[Column], others: list[Column], out: Path) -> None:
    db, table, amount = cells.db, cells.table, cells.amount()
    judged = f"SELECT *, {exclusions(db, table.filters, table.layout)} FROM source_rows"
    db.view("kept_lines", f"FROM ({judged}) WHERE excluded_by IS NULL")
    ids, lines = [f"raw_id_{column.place}" for column in (*named, *others)], "kept_lines"
    for step in _FROM_CELL_TO_KEY:
        steps = ", ".join(f"{step.format(cell)} AS {cell}" for cell in ids)
        lines = f"(SELECT * REPLACE ({steps}) FROM {lines})"
    # A bare "no." counts the rows of one export, and differs in the next.
    numbers = [f"raw_id_{c.place}" for c in others if c.name.says("id") and c.name.besides("id")]
    columns = {
        **{cell.removeprefix("raw_"): cell for cell in ids},
        **{role: cells.id(role) for role in ("plan", "customer", "vehicle_class")},
        "invoice": f"concat_ws(' ', {', '.join(numbers) or 'NULL'})",
        "written_amount": amount,
        "sign": _sign(db, table, amount),
        "written_km": cells.km() or "NULL::DOUBLE",
    }
    listed = ", ".join(f"{sql} AS {name}" for name, sql in columns.items())
    db.view("typed_lines", f"SELECT row_number, broken, raw_amount, {listed} FROM {lines}")
    db.run("trip_key.sql", "read_bill_lines.sql")
    db.save("read_bill_lines", out)


def _sign(db: Database, table: OpenTable, amount: str) -> str:
    """SQL for -1 on credit notes, if the table writes their amounts without a minus."""
    stem = plain(PurePosixPath(table.name.rpartition(": ")[2]).name.partition(".")[0])
    if re.fullmatch(rf"[\W\d_]*({CREDIT_NOTE})[\W\d_]*", stem):
        is_credit = "true"
    elif "raw_credit" in table.layout.extras:
        is_credit = f"regexp_full_match(strip_accents(lower(raw_credit::VARCHAR)), '{CREDIT_NOTE}')"
    else:
        return "1"
    ((lines, least),) = db.rows(f"SELECT count(*), min({amount}) FROM kept_lines WHERE {is_credit}")
    if least is None or least < 0:
        return "1"
    table.layout.warnings.append(
        f"Lines that are credit notes and have no minus sign are taken off their bills: {lines:,}."
    )
    return f"if({is_credit}, -1, 1)"
