"""Opening a trip file of any format as `source_rows`: its cells by role, not yet understood."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import duckdb

from fareplan.errors import InputError
from fareplan.files.tables import open_table
from fareplan.files.text import read_bytes
from fareplan.settings.source import Columns, Reading
from fareplan.sources.columns import Layout, known_names, recognise
from fareplan.store.database import Database, exact_path, identifier

MOST_ROWS = 500_000_000  # in one Parquet file
SYNTHETIC_MARK = "fareplan_synthetic"  # a Parquet metadata key of the files that we generate
# DuckDB drops whatever follows a quote that is never closed. A last line of this and a quote
# closes it, so that the damage can be seen.
_END = "\x1c"
_ROLES = tuple(Columns.model_fields)
_SPARE_COLUMNS = 8  # old TLC files end their rows with more commas than the header has


@dataclass(frozen=True)
class Opened:
    layout: Layout
    delimiter: str = ""
    guessed_encoding: bool = False
    synthetic: bool = False


def open_trips(db: Database, path: Path, reading: Reading) -> Opened:
    """The content decides the format, whatever the file is called."""
    if read_bytes(path, 4) == b"PAR1":
        return _open_parquet(db, path, reading)
    if path.suffix.lower() == ".parquet":
        raise damaged(path, "it does not start as one")
    return _open_text(db, path, reading)


def damaged(path: Path, detail: object) -> InputError:
    return InputError(
        f"{path}: not a readable Parquet file; it is cut off or damaged ({detail}). "
        "Copy or download it again."
    )


def _open_parquet(db: Database, path: Path, reading: Reading) -> Opened:
    db.set(file=exact_path(path))
    source = "read_parquet(getvariable('file'), hive_partitioning = false)"
    try:
        header = [row[0] for row in db.rows(f"DESCRIBE FROM {source}")]
        ((count,),) = db.rows("SELECT num_rows FROM parquet_file_metadata(getvariable('file'))")
        marks = db.rows("SELECT key FROM parquet_kv_metadata(getvariable('file'))")
    except (duckdb.Error, UnicodeError) as error:
        raise damaged(path, str(error).splitlines()[0]) from None
    if count > MOST_ROWS:
        raise InputError(f"{path}: has {count:,} rows; the limit is {MOST_ROWS:,} in one file.")
    layout = recognise(path, header, reading.columns)
    cells = _cells(layout, [identifier(name) for name in header])
    db.rows(
        f"CREATE VIEW source_rows AS SELECT file_row_number + 1 AS row_number, {cells}, "
        f"NULL::VARCHAR AS broken FROM {source}"
    )
    return Opened(layout, synthetic=(SYNTHETIC_MARK.encode(),) in marks)


def _open_text(db: Database, path: Path, reading: Reading) -> Opened:
    count_known = partial(known_names, columns=reading.columns)
    table = open_table(path, db.scratch, count_known, reading.encoding)
    if not table.header:
        raise InputError(f"{path}: the file is empty. Give a file with trips.")
    layout = recognise(path, table.header, reading.columns)
    width = len(table.header)
    names = [f"c{place}" for place in range(width + _SPARE_COLUMNS)]
    with table.body.open("a", encoding="utf-8", newline="") as body:
        body.write(f'\n{_END}"\n')
    db.set(file=exact_path(table.body), delimiter=table.delimiter, end_mark=_END)
    db.set(columns=dict.fromkeys(names, "VARCHAR"), width=width)
    try:
        db.run("csv_rows.sql", "blank_as_null.sql")
        db.rows(
            f"CREATE VIEW csv_cells AS SELECT "
            f"{_cells(layout, [f'blank_as_null({name})' for name in names])}, "
            f"concat({', '.join(names)}) AS all_cells, "
            f"concat({', '.join(names[width:])}) AS spare_cells, "
            f"{names[max(layout.places.values())]} AS last_needed_cell FROM csv_rows"
        )
        db.run("source_rows.sql", "rejected_lines.sql")
    except (duckdb.InvalidInputException, duckdb.ConversionException):
        # DuckDB's own message would quote the line, with the customer's id in it.
        raise InputError(
            f"{path}: not readable as CSV. Look for a quote that is not closed."
        ) from None
    table.body.unlink()
    for (row,) in db.rows("SELECT row_number FROM source_rows WHERE swallows_rows LIMIT 1"):
        raise InputError(
            f"{path}: a quote in row {row} is not closed, and swallows the rows after it. "
            "Close or remove it."
        )
    return Opened(layout, table.delimiter, table.guessed_encoding)


def _cells(layout: Layout, columns: list[str]) -> str:
    places = {f"raw_{role}": layout.places.get(role) for role in _ROLES}
    places |= {f"raw_{role}_date": layout.dates.get(role) for role in ("start", "end")}
    return ", ".join(
        f"{'NULL::VARCHAR' if place is None else columns[place]} AS {name}"
        for name, place in places.items()
    )
