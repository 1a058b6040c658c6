"""Trips that have been ingested, with what their bills in other tables say of them."""

import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from fareplan.errors import InputError
from fareplan.files.tables import write_rows
from fareplan.sources.bill_lines import BillReader, BillTable
from fareplan.sources.bill_pairing import Bills, Pairing, may_bill, may_have_a_sheet_of_bills
from fareplan.sources.bill_taking import Taking
from fareplan.sources.canonical import attach_trips
from fareplan.sources.ingest import UNREADABLE_COLUMNS, FileSummary
from fareplan.sources.join_summary import BillFile, JoinSummary
from fareplan.store.database import Database

_OF_ONE_SHEET = "Only the sheet "  # how the warning starts that the others are not read
_NO_PARTNER = (
    "No column of it has the trips' ids. Check that both cover the same months, and that "
    "'source.columns.booking' names the trips' id."
)


class Ingested(NamedTuple):
    name: str
    path: Path  # as the user gave it
    summary: FileSummary
    trips: Path


class Named(NamedTuple):
    """A file of `source.bills`."""

    name: str
    path: Path


def join_bills(
    reader: BillReader, files: Sequence[Ingested], named: Sequence[Named], is_told: bool, out: Path
) -> JoinSummary:
    """Writes `trips.parquet`, with the trips of all the files, and `unreadable.csv` into `out`.

    Without `named` files, the bills are looked for among `files`. `is_told`: `source.bills` is set.
    """
    with tempfile.TemporaryDirectory(dir=reader.folder) as scratch:
        join = _Join(replace(reader, folder=Path(scratch)), files, named, is_told)
        groups = join.grouped()
        with reader.connect() as db:
            return join.run(db, groups, out)


class _Join:
    def __init__(
        self, reader: BillReader, files: Sequence[Ingested], named: Sequence[Named], is_told: bool
    ) -> None:
        self.reader, self.files, self.named, self.is_told = reader, files, named, is_told
        # The tables of trips by their numbers, which count through all the files.
        self.tables = dict(enumerate(table for file in files for table in file.summary.tables))
        self.file_of = [index for index, file in enumerate(files) for _ in file.summary.tables]
        self.origins: dict[Path, tuple[int, str]] = {}  # of each table's lines
        self.sheets: dict[Path, int] = {}  # the trips that lie beside such lines
        self.warnings: list[str] = []

    def _named(self) -> Iterator[BillTable]:
        for name, path in self.named:
            tables = list(self.reader.tables(path, name))
            if not tables:
                raise InputError(f"{name}: this archive holds no bills. Check 'source.bills'.")
            yield from tables

    def _found(self) -> Iterator[BillTable]:
        layouts = {table.columns: table for table in self.tables.values()}.values()
        for index, file in enumerate(self.files):
            members = {aside.member for aside in file.summary.set_aside} | {
                table.member
                for table in file.summary.tables
                if any(may_bill(table, other) for other in layouts)
            }
            for bills in self.reader.tables(file.path, file.name, members) if members else ():
                self.origins[bills.lines] = (index, bills.member)
                yield bills
        for number, table in self.tables.items():
            if may_have_a_sheet_of_bills(table):
                yield from self._other_sheet(number)

    def _other_sheet(self, number: int) -> Iterator[BillTable]:
        file, trips = self.files[self.file_of[number]], self.tables[number]
        name = f"{file.name} (another sheet)"
        try:
            found = list(self.reader.tables(file.path, name, [trips.member]))
        except InputError as error:
            self.warnings.append(f"No bills are read from {error}")
            return
        for bills in found:
            is_another = [n.title for n in bills.notes] != [n.title for n in trips.columns]
            if is_another and "amount" in bills.roles:
                bills.warnings[:] = [w for w in bills.warnings if not w.startswith(_OF_ONE_SHEET)]
                self.sheets[bills.lines] = number
                yield bills

    def grouped(self) -> list[Bills]:
        """Those that read as trips come first: other bills must not be paired with them."""
        numbers = {(self.file_of[n], table.member): n for n, table in self.tables.items()}
        groups: dict[tuple[str, ...], Bills] = {}
        for table in self._named() if self.named else self._found():
            group = groups.setdefault(table.layout, Bills([], []))
            group.tables.append(table)
            if (origin := self.origins.get(table.lines)) in numbers:
                group.numbers.append(numbers[origin])
        return sorted(groups.values(), key=lambda group: not group.numbers)

    def run(self, db: Database, groups: Sequence[Bills], out: Path) -> JoinSummary:
        write_rows(out / "unreadable.csv", UNREADABLE_COLUMNS, [])
        if not self.tables:  # the files' own refusals say why
            (out / "trips.parquet").touch()
            return JoinSummary(files=tuple(file.summary for file in self.files))
        stored = self._load_trips(db)
        pairing, paired = Pairing(db, self.tables, self.reader.reading, self.is_told), []
        for bills in groups:
            if pairing.pair(bills):
                paired.append(bills)
                for number in bills.numbers:
                    db.rows("DELETE FROM trip_rows WHERE number = ?", number)
                    del self.tables[number]
            elif self.named:
                raise InputError(f"{bills.name}: is named in 'source.bills'. {_NO_PARTNER}")
            elif bills.tables[0].lines in self.sheets and bills.tables[0].named_ids:
                self.warnings.append(f"{bills.name}: is not used. {_NO_PARTNER}")
        tables = [table for bills in paired for table in bills.tables]
        for number in (self.sheets[t.lines] for t in tables if t.lines in self.sheets):
            trips = self.tables[number]
            rest = tuple(w for w in trips.warnings if not w.startswith(_OF_ONE_SHEET))
            self.tables[number] = trips.model_copy(update={"warnings": rest})
        joined = [bills for bills in paired if bills.place >= 0]
        taking = Taking(db, self.tables, joined, self.reader.reading, self.is_told)
        self.tables = taking.save(stored, out)
        counts = taking.counts() if joined else None
        return JoinSummary(
            files=tuple(self._files({self.origins.get(t.lines) for t in tables})),
            bills=tuple(
                BillFile(name=table.name, columns=taking.notes(bills, table), flags=table.flags)
                for bills in paired
                for table in bills.tables
            ),
            counts=counts,
            questions=(*pairing.questions, *taking.questions),
            warnings=(
                *self.warnings,
                *pairing.warnings,
                *(f"{table.name}: {text}" for table in tables for text in table.warnings),
                *taking.warnings,
                *(counts.warnings if counts else ()),
            ),
        )

    def _load_trips(self, db: Database) -> list[str]:
        """The table `trip_rows`. Returns the optional columns that some file has."""
        with_trips = [file for file in self.files if file.summary.tables]
        stored = attach_trips(db, "ingested", [file.trips for file in with_trips])
        db.set(firsts=[0, *accumulate(len(file.summary.tables) for file in with_trips)])
        db.run("number_id.sql", "trip_key.sql")
        db.rows(
            "CREATE TABLE trip_rows AS SELECT row_number() OVER () AS position, "
            "getvariable('firsts')[file_index::INTEGER + 1] + table_index AS number, "
            "trip_key(booking) AS id, * EXCLUDE (file_index, table_index) FROM ingested"
        )
        return stored

    def _files(self, used: Collection[tuple[int, str] | None]) -> Iterator[FileSummary]:
        for index, file in enumerate(self.files):
            aside = [each for each in file.summary.set_aside if (index, each.member) not in used]
            if self.named:  # the user has chosen others, so these do not stop a run
                aside = [each.model_copy(update={"is_fatal": False}) for each in aside]
            tables = [table for n, table in self.tables.items() if self.file_of[n] == index]
            update = {"tables": tuple(tables), "set_aside": tuple(aside)}
            yield file.summary.model_copy(update=update)
