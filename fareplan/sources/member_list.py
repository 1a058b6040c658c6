"""`source.members`: the operator's own list of members, with their plans and dates."""

import re
from collections.abc import Sequence
from pathlib import Path

import polars as pl

from fareplan.errors import InputError
from fareplan.files.frames import save_parquet
from fareplan.files.tables import as_typed, column_key, read_small_table
from fareplan.files.text import read_bytes
from fareplan.sources.columns.vocabulary import Name
from fareplan.sources.formats.readers import damaged, load_cell_macros
from fareplan.store.database import Database, exact_path

_COLUMNS = ("id", "plan", "joined", "left", "closed_plans")
_JOINED = "joined join signup signed registered registration created eintritt beitritt alta"
_LEFT = "left leave leaving churn churned terminated termination austritt kundigung baja"
_USUAL_KEYS = {
    *map(column_key, _COLUMNS),
    "customerid",
    "memberid",
    "userid",
    "kundennummer",
    "tarif",
}


def load_member_list(db: Database, path: Path, date_order: str | None) -> list[str]:
    """Make the table `listed_members`. Returns warnings."""
    titles, rows = _read(path)
    places = _recognise(path, titles)
    cells = {
        name: [row[places[name]] if places.get(name, len(row)) < len(row) else None for row in rows]
        for name in _COLUMNS
    }
    frame = pl.DataFrame(cells, schema=dict.fromkeys(_COLUMNS, pl.String))
    save_parquet(frame.with_row_index("row_number", 1), db.scratch / "members.parquet")
    db.attach(member_cells=db.scratch / "members.parquet")
    load_cell_macros(db)
    db.set(day_first=_is_day_first(db, path, date_order))
    db.run("id_from_text.sql", "stamp_parts.sql", "stamp_from_parts.sql", "stamp_from_number.sql")
    db.run("stamp_from_text.sql", "listed_members.sql")
    db.rows("DELETE FROM listed_members WHERE lower(id) IN ('total', 'totals', 'sum')")
    faults = {
        "id IS NULL": "has no id",
        "joined_text IS NOT NULL AND joined_on IS NULL": "has a 'joined' that is not a date",
        "left_text IS NOT NULL AND left_on IS NULL": "has a 'left' that is not a date",
        "left_on < joined_on": "left before they joined",
    }
    for condition, fault in faults.items():
        ((row, count),) = db.rows(
            f"SELECT min(row_number), count(*) FROM listed_members WHERE {condition}"
        )
        if count:
            more = f", and so for {count - 1:,} more" if count > 1 else ""
            raise InputError(
                f"{path}: the member in row {row} {fault}{more}. Mend 'source.members'."
            )
    lacking = [name for name in ("joined", "left") if name not in places]
    return [
        f"{path.name} has no column '{name}', so its members count "
        f"{'from the start' if name == 'joined' else 'to the end'} of the window."
        for name in lacking
    ]


def read_ids(path: Path) -> list[str]:
    """From a column of ids that may lack a title."""
    titles, rows = _read(path)
    is_id = [column_key(t) == "id" or _role(t) == "id" for t in titles]
    if not any(is_id) and len([title for title in titles if title]) > 1:
        raise InputError(f"{path} needs a column 'id', with the trips' customer ids.")
    at = is_id.index(True) if any(is_id) else 0
    # A lone column's first cell is a title if it has no digit while the cell under it has one.
    first = [titles[at], *(row[at] or "" for row in rows[:1] if row)] if titles else []
    has_title = any(is_id) or [bool(re.search(r"\d", text)) for text in first] == [False, True]
    lines = rows if has_title else [titles, *rows]
    return [as_typed(line[at] or "") for line in lines if len(line) > at]


def load_ids(db: Database, path: Path) -> None:
    """Make the table `listed_ids`, with each id spelled as the trips' are."""
    cells = read_ids(path)
    save_parquet(pl.DataFrame({"id": cells}, schema={"id": pl.String}), db.scratch / "ids.parquet")
    if not db.rows("SELECT 1 FROM duckdb_functions() WHERE function_name = 'id_from_text'"):
        load_cell_macros(db)
        db.run("id_from_text.sql")
    db.rows(
        "CREATE OR REPLACE TABLE listed_ids AS SELECT id_from_text(tidy(id)) AS id "
        "FROM read_parquet(?, hive_partitioning = false) WHERE tidy(id) NOT NULL",
        exact_path(db.scratch / "ids.parquet"),
    )


def _read(path: Path) -> tuple[Sequence[str], Sequence[Sequence[str | None]]]:
    if read_bytes(path, 4) != b"PAR1":
        table, rows = read_small_table(path, _USUAL_KEYS)
        return table.header, rows
    try:
        frame = pl.read_parquet(read_bytes(path))
        lists = pl.col(pl.List(pl.String)).list.join(";")
        frame = frame.with_columns(lists).select(~pl.selectors.nested()).cast(pl.String)
    except pl.exceptions.PolarsError as error:
        raise damaged(str(path), str(error).splitlines()[0]) from None
    return frame.columns, frame.rows()


def _recognise(path: Path, titles: Sequence[str]) -> dict[str, int]:
    """A column under its exact name comes first. Two that are equally likely are refused."""
    keys, places = list(map(column_key, titles)), dict[str, int]()
    for column in _COLUMNS:
        exact = [at for at, key in enumerate(keys) if key == column_key(column)]
        found = exact or [at for at, title in enumerate(titles) if _role(title) == column]
        if len(found) > 1:
            both = " and ".join(repr(titles[at]) for at in found)
            raise InputError(f"{path}: {both} could each be '{column}'. Call the right one that.")
        if found:
            places[column] = found[0]
    if "id" not in places:
        raise InputError(
            f"{path}: 'source.members' needs a column 'id', with the trips' customer ids. "
            "It may also have 'plan', 'joined', 'left' and 'closed_plans'."
        )
    return places


def _role(title: str) -> str | None:
    name, key = Name.of(title), column_key(title)
    if re.search("closed|reason|grund", key) or name.says("status", "amount"):
        return None
    if any(word in key for word in _JOINED.split()) or name.says("start"):
        return "joined"
    if any(word in key for word in _LEFT.split()) or name.says("end", "cancelled"):
        return "left"
    if name.says("plan"):
        return "plan"
    return "id" if name.says("customer", "id") and not name.besides("customer", "id") else None


def _is_day_first(db: Database, path: Path, date_order: str | None) -> bool:
    db.view("stamp_texts", 'SELECT unnest([joined, "left"]) AS stamp FROM member_cells')
    db.run("date_order_evidence.sql")
    (found,) = db.records("date_order_evidence")
    if bool(found["day_first"]) != bool(found["month_first"]):
        return bool(found["day_first"])
    if date_order:
        return date_order == "day_first"
    if not found["day_first"] and (found["example"] is None or found["dotted"]):
        return True
    raise InputError(
        f"{path}: is the date {found['example']} day first or month first? "
        "Set 'source.date_order' to day_first or month_first."
    )
