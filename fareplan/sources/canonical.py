"""The files that ingestion writes. They leave out the optional columns that a table lacks."""

from collections.abc import Collection, Sequence
from pathlib import Path

from fareplan.store.database import Database, exact_path

# In their order, each with the role that fills it, and its type.
OPTIONAL_COLUMNS = {
    "customer": ("customer", "VARCHAR"),
    "booking": ("booking", "VARCHAR"),
    "plan": ("plan", "VARCHAR"),
    "amount": ("amount", "DOUBLE"),
    "vehicle_class": ("vehicle_class", "VARCHAR"),
    "booked_before_min": ("booked_start", "FLOAT"),
    "booked_after_min": ("booked_end", "FLOAT"),
    "vehicle": ("vehicle", "VARCHAR"),
    "created_before_min": ("created", "FLOAT"),
}


def without_empty_columns(view: str, roles: Collection[str]) -> str:
    """A query in brackets, for `Database.save`."""
    empty = [name for name, (role, _) in OPTIONAL_COLUMNS.items() if role not in roles]
    return f"(SELECT * EXCLUDE ({', '.join(empty)}) FROM {view})" if empty else view


def or_null(columns: Collection[str], filled: Collection[str]) -> str:
    """SQL that selects these optional columns, with NULL for those that are not filled."""
    return ", ".join(
        name if name in filled else f"NULL::{kind} AS {name}"
        for name, (_, kind) in OPTIONAL_COLUMNS.items()
        if name in columns
    )


def parquet_files(db: Database, name: str, paths: Sequence[Path]) -> str:
    """SQL for one table of them all, with `file_index`. It holds until `name` is used again."""
    db.set(**{f"{name}_files": [exact_path(path) for path in paths]})
    options = "union_by_name = true, hive_partitioning = false"
    return f"read_parquet(getvariable('{name}_files'), {options})"


def attach_trips(db: Database, view: str, paths: Sequence[Path]) -> list[str]:
    """A view with every column, and `file_index`. Returns the optional ones that some file has."""
    files = parquet_files(db, view, paths)
    stored = [name for name, *_ in db.rows(f"DESCRIBE FROM {files}")]
    required = ", ".join(name for name in stored if name not in OPTIONAL_COLUMNS)
    optional = or_null(OPTIONAL_COLUMNS, stored)
    db.view(view, f"SELECT {required}, {optional}, file_index FROM {files}")
    return [name for name in stored if name in OPTIONAL_COLUMNS]
