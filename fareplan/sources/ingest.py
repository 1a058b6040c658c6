"""One trip file, with every table in it, into one Parquet file of the canonical shape."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import duckdb

from fareplan.errors import InputError, some_of
from fareplan.files.tables import write_rows
from fareplan.settings.source import Reading
from fareplan.sources.canonical import attach_trips
from fareplan.sources.convert import TableSummary, convert
from fareplan.sources.formats.archives import (
    JSON_SUFFIXES,
    Unpacker,
    has_several_sheets,
    is_archive,
)
from fareplan.sources.formats.mds import is_mds
from fareplan.sources.formats.readers import BILLS, TRIPS, OpenTable, damaged, open_mds, open_trips
from fareplan.sources.questions import NoTimesOfDay, NotTripData
from fareplan.sources.trip_file import passed_over_in_words
from fareplan.store.database import Connect, Database
from fareplan.validation import Frozen

UNREADABLE_COLUMNS = ("row", "reason", "start", "end", "duration", "origin", "distance")
MOST_ROWS_SAVED = 100_000
_NOT_THE_FILES_FAULT = (
    duckdb.OutOfMemoryException,
    duckdb.BinderException,
    duckdb.InterruptException,
)


class SetAside(Frozen):
    """A table that cannot be read as trips, and may hold their bills."""

    member: str
    refusal: str  # why it is no trips, without its name
    is_fatal: bool  # if it is no bills either. If not, it is passed over


class FileSummary(Frozen):
    """`table_index` in the file's trips is the place of their table here."""

    tables: tuple[TableSummary, ...]
    passed_over: tuple[str, ...] = ()  # the files of an archive that hold something else
    set_aside: tuple[SetAside, ...] = ()

    @property
    def is_tlc(self) -> bool:
        return bool(self.tables) and all(table.is_tlc for table in self.tables)

    @property
    def warnings(self) -> list[str]:
        """Each once, however many of its tables give it."""
        given = dict.fromkeys(warning for table in self.tables for warning in table.warnings)
        return [*given, *passed_over_in_words(self.passed_over)]


def table_name(paths: Sequence[Path], member: str = "") -> str:
    name = some_of([str(path) for path in paths], 1)
    return f"{name}: {member}" if member else name


@dataclass
class Ingestion:
    """Reads one file's tables. What they leave open is gathered, to be asked all at once."""

    connect: Connect
    reading: Reading
    shapes: Path | None
    folder: Path  # for what is unpacked, and each table's trips
    counts_flags: bool = False
    tables: list[TableSummary] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)
    set_aside: list[SetAside] = field(default_factory=list)
    unreadable: list[tuple[object, ...]] = field(default_factory=list)

    def read(self, paths: Sequence[Path], out: Path) -> FileSummary:
        """Several `paths` are the JSON files of one feed."""
        name = table_name(paths)
        if is_archive(paths[0]):
            self._read_archive(paths[0])
        elif len(paths) > 1 or is_mds(name, paths[0], self.reading):
            self._read_table(partial(open_mds, files=[(str(p), p) for p in paths], name=name))
        else:
            self._read_file(paths[0], name)
        if not self.tables:
            out.touch()
        elif len(self.tables) == 1:
            shutil.move(self._trips_of(0), out)
        else:
            with self.connect() as db:
                attach_trips(db, "tables", list(map(self._trips_of, range(len(self.tables)))))
                db.view("joined", "SELECT * EXCLUDE (file_index) FROM tables")
                db.save("joined", out)
        return FileSummary(
            tables=tuple(self.tables),
            passed_over=tuple(self.passed_over),
            set_aside=tuple(self.set_aside),
        )

    def _read_archive(self, path: Path) -> None:
        (self.folder / "unpacked").mkdir()
        unpacker, feed = Unpacker(self.folder / "unpacked", self.reading.most_bytes), []
        refusals = []
        for member, unpacked in unpacker.members(path, str(path)):
            name = f"{path}: {member}"
            if is_mds(name, unpacked, self.reading):
                feed.append((name, unpacked))
                continue
            try:
                self._read_file(unpacked, name, member)
            except NotTripData as refusal:
                self.passed_over.append(member)
                if not member.lower().endswith((".txt", *JSON_SUFFIXES)):
                    refusals.append(refusal)
            unpacked.unlink()
        self.passed_over += unpacker.not_unpacked
        if feed:
            self._read_table(partial(open_mds, files=feed, name=str(path)), "its JSON files")
        if not (self.tables or self.set_aside):
            empty = f"{path}: this archive holds no trips as CSV, Parquet, xlsx or JSON."
            raise refusals[0] if refusals else NotTripData(empty)

    def _read_file(self, path: Path, name: str, member: str = "") -> None:
        sought = replace(TRIPS, counts_flags=self.counts_flags)
        try:
            self._read_table(partial(open_trips, path=path, name=name, sought=sought), member)
        except InputError as refusal:
            if not (isinstance(refusal, NotTripData | NoTimesOfDay) and self._may_be_bills(path)):
                raise
            # In an archive, and among JSON files, tables of other things are common.
            is_among_others = member or name.lower().endswith(JSON_SUFFIXES)
            is_fatal = isinstance(refusal, NoTimesOfDay) or not is_among_others
            why = str(refusal).removeprefix(f"{name}: ")
            self.set_aside.append(SetAside(member=member, refusal=why, is_fatal=is_fatal))
        else:
            if has_several_sheets(path):
                self.tables[-1] = self.tables[-1].model_copy(update={"has_other_sheets": True})

    def _may_be_bills(self, path: Path) -> bool:
        try:
            with self.connect() as db:
                open_trips(db, path, "", self.reading, BILLS)
        except InputError:
            return False
        return True

    def _read_table(self, open_it: Callable[..., OpenTable], member: str = "") -> None:
        with self.connect() as db:
            table = open_it(db, reading=self.reading)
            if member and table.is_of_something_else:
                raise NotTripData(f"{table.name}: does not look like trip data.")
            db.set(table_index=len(self.tables))
            try:
                out = self._trips_of(len(self.tables))
                summary = convert(db, table, self.reading, self.shapes, member, out)
            except (duckdb.Error, UnicodeError) as error:
                not_its_fault = (
                    isinstance(error, _NOT_THE_FILES_FAULT) or "write" in str(error).lower()
                )
                if table.delimiter or not_its_fault:
                    raise
                raise damaged(table.name, str(error).splitlines()[0]) from None
            too_many = self._note_unreadable_rows(db, summary) if summary.unreadable else ""
            self.tables.append(summary.model_copy(update={"too_many_unreadable": too_many}))

    def _note_unreadable_rows(self, db: Database, summary: TableSummary) -> str:
        """Returns a sentence if they are too many."""
        db.run("unreadable_rows.sql")
        rows = db.rows("FROM unreadable_rows LIMIT ?", MOST_ROWS_SAVED)
        where = f" (in {summary.member})" if summary.member else ""
        self.unreadable += [(row, reason + where, *cells) for row, reason, *cells in rows]
        share, counted = self.reading.max_unreadable_share, summary.unreadable + summary.usable
        # One cut-off last row should not condemn a short file.
        if summary.unreadable > max(share * counted, share > 0 and summary.rows > 1):
            return (
                f"{summary.unreadable:,} of {counted:,} rows are unreadable, more than "
                f"'source.max_unreadable_share' = {share:g} allows. The first is row "
                f"{rows[0][0] or '?'}: {rows[0][1]}."
            )
        return ""

    def _trips_of(self, table_index: int) -> Path:
        return self.folder / f"{table_index}.parquet"


def ingest_file(
    connect: Connect,
    paths: Sequence[Path],
    reading: Reading,
    shapes: Path | None,
    trips: Path,
    unreadable: Path,
) -> FileSummary:
    """Write every row to `trips`, and those that cannot be read to `unreadable`, with why.

    Other files may yet settle a fault, so it stays in the summary, for `verdict_on` to judge.
    """
    with tempfile.TemporaryDirectory(dir=trips.parent) as folder:
        ingestion = Ingestion(connect, reading, shapes, Path(folder))
        summary = ingestion.read(paths, trips)
    write_rows(unreadable, UNREADABLE_COLUMNS, ingestion.unreadable[:MOST_ROWS_SAVED])
    return summary
