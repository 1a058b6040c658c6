"""One trip file into the canonical shape: wall-clock times, zones as text, distance in km."""

from pathlib import Path

import duckdb

from fareplan.errors import InputError
from fareplan.files.tables import write_rows
from fareplan.settings.source import Reading
from fareplan.sources import tlc_zones
from fareplan.sources.cells import Cells
from fareplan.sources.columns import coordinates_only
from fareplan.sources.readers import Opened, damaged, open_trips
from fareplan.store.database import Database
from fareplan.validation import Frozen

UNREADABLE_COLUMNS = ("row", "reason", "start", "end", "duration", "origin", "distance")
_MOST_ROWS_SAVED = 100_000
_NOT_THE_FILES_FAULT = (
    duckdb.OutOfMemoryException,
    duckdb.BinderException,
    duckdb.InterruptException,
)


class FileSummary(Frozen):
    """What a file turned out to be. It holds no file name: a moved file is the same file."""

    rows: int
    unreadable: int
    is_tlc: bool
    start_column: str
    has_customers: bool
    assumed_speed_kmh: float | None  # where the file has no distances
    synthetic: bool
    timezone: str | None
    warnings: tuple[str, ...]


class TooManyUnreadable(InputError):
    """The rows were saved all the same, and the caller should say where."""


def ingest_file(
    db: Database, path: Path, reading: Reading, trips: Path, unreadable: Path
) -> FileSummary:
    """Write every row to `trips`, and those that cannot be read to `unreadable`, with why."""
    opened = open_trips(db, path, reading)
    try:
        summary = _convert(db, path, opened, reading, trips)
    except (duckdb.Error, UnicodeError) as error:
        reading_failed = not isinstance(error, _NOT_THE_FILES_FAULT)
        if opened.delimiter or not reading_failed or "write" in str(error).lower():
            raise
        raise damaged(path, str(error).splitlines()[0]) from None
    rows = []
    if summary.unreadable:
        db.run("unreadable_rows.sql")
        rows = db.rows("FROM unreadable_rows LIMIT ?", _MOST_ROWS_SAVED)
    write_rows(unreadable, UNREADABLE_COLUMNS, rows)
    share = reading.max_unreadable_share
    # One cut-off last row should not condemn a short file.
    if summary.unreadable > max(share * summary.rows, share > 0 and summary.rows > 1):
        raise TooManyUnreadable(
            f"{path}: {summary.unreadable:,} of {summary.rows:,} rows are unreadable, more than "
            f"'source.max_unreadable_share' = {share:g} allows. The first is row "
            f"{rows[0][0] or '?'}: {rows[0][1]}."
        )
    return summary


def _convert(
    db: Database, path: Path, opened: Opened, reading: Reading, trips: Path
) -> FileSummary:
    cells, layout = Cells(db, path, opened, reading), opened.layout
    if layout.has_coordinates and cells.is_filled("start") and not cells.is_filled("origin"):
        raise coordinates_only(path)
    start, end = cells.stamps()
    seconds, km = cells.seconds(), cells.km()
    if km is None and reading.assumed_speed_kmh is None and cells.is_filled("start"):
        raise InputError(
            f"{path}: has no distance column. Name it in 'source.columns.distance', or set "
            "'source.assumed_speed_kmh' to estimate distances from durations."
        )
    ids = ", ".join(f"{cells.id(role)} AS {role}" for role in ("origin", "destination", "customer"))
    db.rows(
        f"CREATE VIEW typed_rows AS SELECT *, {start} AS started, {end} AS ended, "
        f"{seconds} AS stated_seconds, {km or 'NULL::DOUBLE'} AS km, {ids} FROM source_rows"
    )
    timezone = reading.timezone or (tlc_zones.TIMEZONE if layout.is_tlc else None)
    warnings = [*cells.warnings, *([] if timezone else _without_timezone(db, path))]
    if opened.guessed_encoding:
        warnings.append(
            "Not UTF-8: read as Windows-1252. If names look wrong, set 'source.encoding'."
        )
    db.set(timezone=timezone, has_distance=km is not None)
    db.run("local_time.sql", "judged_rows.sql", "source_trips.sql")
    db.save("source_trips", trips)

    db.attach(saved=trips)
    ((rows, unreadable, with_customer),) = db.rows(
        "SELECT count(*), count(*) FILTER (unreadable), count(customer) FROM saved"
    )
    if "customer" in layout.places and rows and not with_customer:
        warnings.append("The customer column is empty, so customers are synthetic.")
    return FileSummary(
        rows=rows,
        unreadable=unreadable,
        is_tlc=layout.is_tlc,
        start_column=layout.key("start"),
        has_customers=with_customer > 0,
        assumed_speed_kmh=None if km else reading.assumed_speed_kmh,
        synthetic=opened.synthetic,
        timezone=timezone,
        warnings=tuple(warnings),
    )


def _without_timezone(db: Database, path: Path) -> list[str]:
    """An offset other than 0 is taken for the city's own. UTC says nothing about the city."""
    ((lowest, highest),) = db.rows(
        "SELECT min(started.offset_minutes), max(started.offset_minutes) FROM typed_rows"
    )
    if lowest is None:
        return []
    if lowest == 0 or highest == 0 or highest - lowest > 60:
        raise InputError(
            f"{path}: its times are in UTC or carry mixed offsets, and peak hours are local. Set "
            "'source.timezone' to the city's time zone, such as Europe/Lisbon."
        )
    return ["Times carry an offset, which was taken for the city's. If not, set 'source.timezone'."]
