"""`source.members`: the operator's own list of members, with their plans and dates."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import polars as pl

from fareplan.errors import InputError
from fareplan.files.frames import save_parquet
from fareplan.files.tables import Recognise, column_key
from fareplan.files.text import read_bytes
from fareplan.files.typed_tables import Row, TypedTable
from fareplan.sources.columns.vocabulary import Name
from fareplan.sources.formats.readers import damaged, load_cell_macros
from fareplan.sources.trial_list import in_the_trial
from fareplan.store.database import Database, exact_path

_COLUMNS = ("id", "plan", "joined", "left", "closed_plans")
_JOINED = "joined join signup signed registered registration created eintritt beitritt alta"
_LEFT = "left leave leaving churn churned terminated termination austritt kundigung baja"
_PLAN = ("plan", "tariff", "tarif")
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
    table = read_list(path, _known_titles)
    places = recognise_columns(table, _COLUMNS, _role)
    if "id" not in places:
        raise InputError(
            f"{path}: 'source.members' needs a column 'id', with the trips' customer ids. "
            "It may also have 'plan', 'joined', 'left' and 'closed_plans'."
        )
    _leave_out_what_is_nobody(table, places)
    table.pass_over(table.besides(places.values()))
    cells = {
        n: table.column(places[n]) if n in places else [None] * len(table.rows) for n in _COLUMNS
    }
    frame = pl.DataFrame(cells, schema=dict.fromkeys(_COLUMNS, pl.String))
    numbers = pl.Series([row.number for row in table.rows], dtype=pl.Int64)
    save_parquet(frame.with_columns(row_number=numbers), db.scratch / "members.parquet")
    db.attach(member_cells=db.scratch / "members.parquet")
    load_cell_macros(db)
    db.view("stamp_texts", 'SELECT unnest([joined, "left"]) AS stamp FROM member_cells')
    db.set(day_first=is_day_first(db, path, date_order))
    db.run("stamp_parts.sql", "stamp_from_parts.sql", "stamp_from_number.sql")
    db.run("iso_stamp.sql", "stamp_from_text.sql", "listed_members.sql")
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
    ((undated,),) = db.rows("SELECT count(*) FROM listed_members WHERE joined_on IS NULL")
    if undated and "joined" in places:
        table.warn(f"Members without a date 'joined', who count from the start: {undated:,}.")
    ((unknown,),) = db.rows(
        """SELECT count(*) FROM member_cells WHERE lower("left") IN ('?', 'unknown', 'k.a.')"""
    )
    if unknown:
        table.warn(f"Members whose 'left' is not known, and who count to the end: {unknown:,}.")
    return table.warnings + [
        f"{path.name} has no column '{name}', so its members count {how} of the window."
        for name, how in (("joined", "from the start"), ("left", "to the end"))
        if name not in places
    ]


def read_ids(path: Path) -> list[str]:
    """Of those who had a trial's prices."""
    return _read_trial(path)[0]


def load_ids(db: Database, path: Path) -> list[str]:
    """Make the table `listed_ids`, with each id spelled as the trips' are. Returns warnings."""
    cells, warnings = _read_trial(path)
    save_parquet(pl.DataFrame({"id": cells}, schema={"id": pl.String}), db.scratch / "ids.parquet")
    load_cell_macros(db)
    db.rows(
        "CREATE OR REPLACE TABLE listed_ids AS SELECT id_from_text(tidy(id)) AS id "
        "FROM read_parquet(?, hive_partitioning = false) WHERE tidy(id) NOT NULL",
        exact_path(db.scratch / "ids.parquet"),
    )
    return warnings


def _read_trial(path: Path) -> tuple[list[str], list[str]]:
    """The ids and warnings. A lone column of ids may lack a title."""
    table = read_list(path, _known_titles)
    places = recognise_columns(table, ["id"], _role)
    if not places:
        titled = [at for at, title in enumerate(table.titles) if title]
        if len(titled) > 1:
            raise InputError(f"{path} needs a column 'id', with the trips' customer ids.")
        if not titled:
            return [], table.warnings
        places = {"id": (at := titled[0])}
        # Its first cell is a title if it has no digit while the cell under it has one.
        first = [table.titles[at], *table.column(at)[:1]]
        if [bool(re.search(r"\d", text)) for text in first] == [False, True]:
            table.warn(
                f"{table.label(at)} is taken for the title of the ids. Call the column 'id'."
            )
        else:
            table.rows.insert(0, Row(0, table.titles))
    _leave_out_what_is_nobody(table, places)
    plan_at = next(
        (at for at, title in enumerate(table.titles) if column_key(title) in _PLAN), None
    )
    return in_the_trial(table, places["id"], plan_at), table.warnings


def read_list(path: Path, known_titles: Recognise) -> TypedTable:
    if read_bytes(path, 4) != b"PAR1":
        return TypedTable.read(path, known_titles)
    try:
        frame = pl.read_parquet(read_bytes(path))
        frame = frame.with_columns(pl.col(pl.List(pl.String)).list.join(";"))
        nested = frame.select(pl.selectors.nested()).columns
        frame = frame.drop(nested).cast(pl.String).fill_null("")
    except pl.exceptions.PolarsError as error:
        raise damaged(str(path), str(error).splitlines()[0]) from None
    table = TypedTable.of(path, frame.columns, frame.rows())
    table.warn(*(f"The column {name!r} is not read." for name in nested))
    return table


def _known_titles(row: Sequence[str]) -> int:
    """A row of members may name a plan or a reason for leaving, but has no title for ids."""
    usual = len({*map(column_key, row)} & _USUAL_KEYS)
    has_an_id = any(_role(cell) == "id" for cell in row if not re.search(r"\d", cell))
    return usual + (len({*map(_role, row)} - {None}) if has_an_id else 0)


def _leave_out_what_is_nobody(table: TypedTable, places: Mapping[str, int]) -> None:
    # A plan may be called Total too.
    totals = [row for row in table.rows if row.says_total and not any(row.cells[: places["id"]])]
    table.leave_out(totals, "is taken for a total")
    table.leave_out(
        [row for row in table.rows if row.cells == table.titles and row.number],
        "repeats the titles",
    )
    empty = [row for row in table.rows if not any(row.cells[at] for at in places.values())]
    table.leave_out(empty, "has no id")


def recognise_columns(
    table: TypedTable, columns: Sequence[str], role_of: Callable[[str], str | None]
) -> dict[str, int]:
    """A column under its exact name comes first. Two that are equally likely are refused."""
    titles, places = table.titles, dict[str, int]()
    for column in columns:
        exact = [at for at, title in enumerate(titles) if column_key(title) == column_key(column)]
        found = exact or [at for at, title in enumerate(titles) if role_of(title) == column]
        if len(found) > 1:
            both = " and ".join(repr(titles[at]) for at in found)
            raise InputError(
                f"{table.source}: {both} could each be '{column}'. Call the right one that."
            )
        if found:
            places[column] = found[0]
    return places


def _role(title: str) -> str | None:
    name, key = Name.of(title), column_key(title)
    if re.search("closed|reason|grund|remark|comment|note|mail", key) or name.says(
        "status", "amount"
    ):
        return None
    if any(word in key for word in _JOINED.split()) or name.says("start"):
        return "joined"
    if any(word in key for word in _LEFT.split()) or name.says("end", "cancelled"):
        return "left"
    if name.says("plan"):
        return "plan"
    return "id" if name.says("customer", "id") and not name.besides("customer", "id") else None


def is_day_first(db: Database, path: Path, date_order: str | None) -> bool:
    """Of the dates in the view `stamp_texts`."""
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
