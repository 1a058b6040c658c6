"""Opening a table of any format as `source_rows`: its cells by role, not yet understood."""

import csv
import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb

from fareplan.errors import InputError, some_of
from fareplan.files.tables import TextTable, open_table
from fareplan.files.text import ORDINARY_FORMS, read_bytes
from fareplan.settings.source import Columns, Reading
from fareplan.sources.columns.bill_columns import (
    SURELY_BILLS,
    known_bill_names,
    may_be_bills,
    recognise_bills,
)
from fareplan.sources.columns.content import (
    MISSING_WORDS,
    SAMPLE_ROWS,
    Column,
    columns_of,
    looks_like_data,
)
from fareplan.sources.columns.layout import Layout
from fareplan.sources.columns.recognition import DETAILS, known_names, recognise
from fareplan.sources.filters import Filter, filters_of
from fareplan.sources.flags import with_flags
from fareplan.sources.formats import json_records, mds
from fareplan.sources.questions import NotTripData
from fareplan.sources.trip_file import SYNTHETIC_MARK
from fareplan.store.database import Database, exact_path, identifier

MOST_ROWS = 500_000_000  # in one Parquet file
_MANY_ROWS, _MANY_BYTES = 1_000_000, 50_000_000  # of a table that is worth all threads
# DuckDB drops whatever follows a quote that is never closed. A last line of this and a quote
# closes it, so that the damage can be seen.
_END = "\x1c"
_ROLES = [role for role in Columns.model_fields if role != "status"]
# A row that ends before these is still whole.
_MAY_BE_CUT_OFF = ("booking", "plan", "amount", "duration", *DETAILS)
_DAYS_FROM_1900_TO_1904 = 1462
_SPARE_COLUMNS = 8  # old TLC files end their rows with more commas than the header has


@dataclass(frozen=True)
class OpenTable:
    name: str  # for messages
    layout: Layout
    filters: Sequence[Filter]
    delimiter: str = ""  # none for Parquet
    is_large: bool = False
    synthetic: bool = False

    @property
    def is_of_something_else(self) -> bool:
        """Such as the list of stations beside the trips: nothing in it has an end or a duration."""
        stamps = sum(column.kind in ("stamp", "time") for column in self.layout.columns)
        ends = [self.layout.roles.get(role) for role in ("end", "duration")]
        is_prose = self.name.lower().endswith(".txt") and stamps == 0
        return is_prose or (stamps < 2 and not any(ends))


@dataclass(frozen=True)
class Sought:
    """What a file is opened for: how its header is found, and how its columns are understood."""

    known_names: Callable[[Sequence[str], Columns], int]
    recognise: Callable[[str, list[Column], Reading], Layout]
    counts_flags: bool = False

    def layout(self, name: str, columns: list[Column], reading: Reading) -> Layout:
        layout = self.recognise(name, columns, reading)
        return with_flags(layout) if self.counts_flags else layout


def open_trips(db: Database, path: Path, name: str, reading: Reading, sought: Sought) -> OpenTable:
    """The content decides the format, whatever the file is called."""
    if read_bytes(path, 4) == b"PAR1":
        return _open_parquet(db, path, name, reading, sought)
    if read_bytes(path, 4) == b"PARE":
        raise InputError(f"{name}: this Parquet file is encrypted. Export it without encryption.")
    if json_records.is_json(path):
        table = json_records.as_table(name, path, reading, db.scratch)
        return _open_text(db, table, name, reading, sought)
    if path.suffix.lower() == ".parquet" and not any(read_bytes(path, 4)):
        raise damaged(name, "it is empty, or starts with zeros")

    def count_known(row: Sequence[str]) -> int:
        return sought.known_names(row, reading.columns)

    try:
        table = open_table(path, db.scratch, count_known, reading.encoding, reading.most_bytes)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name, 1)) from None
    return _open_text(db, table, name, reading, sought)


def has_trips(path: Path, name: str, reading: Reading) -> bool:
    """Whether a JSON file's first records have a start, and an end or a duration; or bills."""
    records = itertools.islice(json_records.records_of(name, path, reading), 200)
    rows = [dict(json_records.fields_of(record)) for record in records]
    titles = list(dict.fromkeys(title for row in rows for title in row))
    columns = columns_of(titles, [[str(row.get(title, "")) for title in titles] for row in rows])
    if known_bill_names(titles, reading.columns) == SURELY_BILLS:
        return True
    try:
        return not OpenTable(name, _recognised(name, columns, reading), ()).is_of_something_else
    except NotTripData:
        return False


def _open_text(
    db: Database, table: TextTable, name: str, reading: Reading, sought: Sought
) -> OpenTable:
    if not table.header:
        raise NotTripData(f"{name}: the file is empty. Give a file with trips.")
    layout = sought.layout(name, _first_rows(table), reading)
    layout.warnings += table.warnings
    if table.guessed_encoding:
        layout.warnings.append(
            "Not UTF-8: read as Windows-1252. If names look wrong, set 'source.encoding'."
        )
    is_large = table.body.stat().st_size > _MANY_BYTES
    opened = OpenTable(name, layout, filters_of(layout, reading), table.delimiter, is_large)
    return _load_text(db, table, opened)


def open_mds(
    db: Database, files: Sequence[tuple[str, Path]], name: str, reading: Reading
) -> OpenTable:
    feed = mds.Feed(reading)
    records = (json_records.records_of(file, path, reading) for file, path in files)
    table = feed.as_table(itertools.chain.from_iterable(records), db.scratch)
    layout = recognise(_first_rows(table), reading.columns, mds.COLUMNS)
    layout.units = dict(mds.UNITS)
    layout.warnings += feed.warnings
    filters = filters_of(layout, reading)
    if feed.staff_types and (types := layout.named("trip_type", "source.drop")):
        filters.append(Filter("source_drop", types, "raw_trip_type", feed.staff_types))
        layout.reasons.setdefault(types.place, "some types carry no customer")
    return _load_text(db, table, OpenTable(name, layout, filters, ","))


def damaged(name: str, detail: object) -> InputError:
    return InputError(
        f"{name}: not a readable Parquet file ({detail}). If it was cut off, copy or download it "
        "again. If other programs read it, export it as CSV."
    )


def _recognised(name: str, columns: list[Column], reading: Reading) -> Layout:
    titles = [column.title for column in columns]
    if looks_like_data(titles) and not known_names(titles, reading.columns):
        raise NotTripData(
            f"{name}: does not look like trip data: it has no header. Put a row with the columns' "
            "names above its rows."
        )
    layout = recognise(columns, reading.columns)
    has_times = "start" in layout.roles or "end" in layout.roles
    if not has_times and all(c.kind not in ("stamp", "time") for c in columns):
        # With no known name at all, this may yet be a row of data with a customer's id in it.
        is_a_header = known_names(titles, reading.columns)
        has = f" Its columns are: {some_of(titles, 30)}." if is_a_header else ""
        asked = "".join(f" {q.text}" for q in layout.questions if "which 'source" in q.text)
        no_dates = "" if any(c.kind == "date" for c in columns) else "it has no dates, and "
        raise NotTripData(
            f"{name}: does not look like trip data: {no_dates}no column says when a trip starts or "
            f"ends.{has}"
            f"{asked or ' If it is, name them in source.columns.start and source.columns.end.'}"
        )
    return layout


def _recognised_as_bills(name: str, columns: list[Column], reading: Reading) -> Layout:
    if looks_like_data([c.title for c in columns]) or not may_be_bills(columns, reading.columns):
        raise NotTripData(
            f"{name}: does not look like bills, which need a header, the trip's id, and an amount, "
            "a plan or a distance. Name those columns in 'source.columns.booking' and "
            "'source.columns.amount'."
        )
    return recognise_bills(columns, reading.columns)


TRIPS, BILLS = Sought(known_names, _recognised), Sought(known_bill_names, _recognised_as_bills)


def _open_parquet(
    db: Database, path: Path, name: str, reading: Reading, sought: Sought
) -> OpenTable:
    db.set(file=exact_path(path))
    source = "read_parquet(getvariable('file'), hive_partitioning = false)"
    try:
        types = {title: kind for title, kind, *_ in db.rows(f"DESCRIBE FROM {source}")}
        ((count,),) = db.rows("SELECT num_rows FROM parquet_file_metadata(getvariable('file'))")
        marks = db.rows("SELECT key FROM parquet_kv_metadata(getvariable('file'))")
        rows = db.rows(f"SELECT try_cast(COLUMNS(*) AS VARCHAR) FROM {source} LIMIT {SAMPLE_ROWS}")
    except (duckdb.Error, UnicodeError) as error:
        raise damaged(name, str(error).splitlines()[0]) from None
    if count > MOST_ROWS:
        raise InputError(f"{name}: has {count:,} rows; the limit is {MOST_ROWS:,} in one file.")
    layout = sought.layout(name, columns_of(list(types), rows), reading)
    synthetic = (SYNTHETIC_MARK.encode(),) in marks
    table = OpenTable(
        name, layout, filters_of(layout, reading), synthetic=synthetic, is_large=count > _MANY_ROWS
    )

    def cell(column: Column) -> str:
        is_text = types[column.title] == "VARCHAR"
        return f"tidy({identifier(column.title)})" if is_text else identifier(column.title)

    load_cell_macros(db)
    db.view(
        "source_rows",
        f"SELECT file_row_number + 1 AS row_number, "
        f"{_cells(table, cell)}, NULL::VARCHAR AS broken FROM {source}",
    )
    return table


def _first_rows(table: TextTable) -> list[Column]:
    rows: list[list[str]] = []
    with table.body.open(encoding="utf-8", newline="") as body:
        reader = csv.reader(body, delimiter=table.delimiter, skipinitialspace=True)
        with suppress(csv.Error):  # DuckDB will say what is wrong there
            rows.extend(itertools.islice((row for row in reader if any(row)), SAMPLE_ROWS))
    return columns_of(table.header, rows)


def _load_text(db: Database, text: TextTable, table: OpenTable) -> OpenTable:
    width, roles = len(text.header), table.layout.roles
    names = [f"c{place}" for place in range(width + _SPARE_COLUMNS)]
    needed = [column.place for role, column in roles.items() if role not in _MAY_BE_CUT_OFF]
    with text.body.open("a", encoding="utf-8", newline="") as body:
        body.write(f'\n{_END}"\n')
    db.set(file=exact_path(text.body), delimiter=text.delimiter, end_mark=_END)
    db.set(columns=dict.fromkeys(names, "VARCHAR"), width=width)
    load_cell_macros(db)
    stamps = [roles.get(role) for role in ("start", "end", "start_date", "end_date")]

    def cell(column: Column) -> str:
        tidied = f"tidy({names[column.place]})"
        if not (text.days_from_1904 and column in stamps):
            return tidied
        is_a_day_number = rf"regexp_full_match({tidied}, '\d{{5}}(\.\d+)?')"
        moved = f"(try_cast({tidied} AS DOUBLE) + {_DAYS_FROM_1900_TO_1904})::VARCHAR"
        return f"if({is_a_day_number}, {moved}, {tidied})"

    try:
        db.run("csv_rows.sql")
        db.view(
            "csv_cells",
            f"SELECT {_cells(table, cell)}, "
            f"concat({', '.join(names)}) AS all_cells, "
            f"concat({', '.join(names[width:])}) AS spare_cells, "
            f"{names[max(needed, default=0)]} AS last_needed_cell FROM csv_rows",
        )
        db.run("source_rows.sql", "rejected_lines.sql")
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        # DuckDB's own message would quote the line, with the customer's id in it.
        raise InputError(
            f"{table.name}: not readable as CSV. Look for a quote that is not closed."
        ) from None
    text.body.unlink()
    for (row,) in db.rows("SELECT row_number FROM source_rows WHERE swallows_rows LIMIT 1"):
        raise InputError(
            f"{table.name}: a quote in row {row} is not closed, and swallows the rows after it. "
            "Close or remove it."
        )
    return table


def load_cell_macros(db: Database) -> None:
    unusual = "".join(map(chr, ORDINARY_FORMS))
    db.set(unusual_forms=unusual, ordinary_forms=unusual.translate(ORDINARY_FORMS))
    db.set(missing_words=list(MISSING_WORDS), white_space=" \t\xa0\u3000")
    db.run("blank_as_null.sql", "tidy.sql", "id_from_text.sql")


def _cells(table: OpenTable, cell: Callable[[Column], str]) -> str:
    columns = {f"raw_{role}": table.layout.roles.get(role) for role in _ROLES}
    columns |= {each.cell: each.column for each in table.filters} | table.layout.extras
    return ", ".join(
        f"{cell(column) if column else 'NULL::VARCHAR'} AS {name}"
        for name, column in columns.items()
    )
