"""`source.fleet`: the operator's own list of cars, with their stations and dates."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

from fareplan.errors import InputError
from fareplan.files.tables import column_key
from fareplan.sources.columns.vocabulary import Name
from fareplan.sources.formats.readers import load_cell_macros
from fareplan.sources.member_list import is_day_first, read_list, recognise_columns
from fareplan.store.database import Database

_COLUMNS = ("vehicle", "station", "from", "until", "vehicle_class")


class ListedCar(NamedTuple):
    row: int
    car: str  # spelled as the bookings' cars are
    station: str
    vehicle_class: str | None
    first: date | None
    last: date | None


def read_fleet_list(
    db: Database, path: Path, order: str | None
) -> tuple[list[ListedCar], list[str]]:
    """With warnings. `order` is that of the dates, if the settings give it."""
    table = read_list(path, lambda row: len({*map(_role, row)} - {None}))
    places = recognise_columns(table, _COLUMNS, _role)
    if not {"vehicle", "station"} <= places.keys():
        raise InputError(
            f"{path}: 'source.fleet' needs the columns 'vehicle' and 'station'. It may also have "
            "'from', 'until' and 'vehicle_class'."
        )
    table.leave_out([row for row in table.rows if row.says_total], "is taken for a total")
    table.pass_over(table.besides(places.values()))
    cells = {
        f"{name}_text": ("VARCHAR", table.column(places[name]) if name in places else [])
        for name in _COLUMNS
    }
    db.create("fleet_cells", row_number=("BIGINT", [row.number for row in table.rows]), **cells)
    load_cell_macros(db)
    db.view("stamp_texts", "SELECT unnest([from_text, until_text]) AS stamp FROM fleet_cells")
    db.set(day_first=is_day_first(db, path, order))
    db.run("stamp_parts.sql", "stamp_from_parts.sql", "stamp_from_number.sql", "iso_stamp.sql")
    db.run("stamp_from_text.sql", "number_id.sql", "listed_cars.sql")
    for row, fault in db.rows("SELECT row_number, fault FROM listed_cars WHERE fault NOT NULL"):
        raise InputError(f"{path}: the car in row {row} {fault}. Mend 'source.fleet'.")
    rows = db.rows("SELECT * EXCLUDE (fault) FROM listed_cars")
    return [ListedCar(*row) for row in rows], table.warnings


def _role(title: str) -> str | None:
    name, key = Name.of(title), column_key(title)
    if re.search(r"\d", title) or name.says("status", "amount"):
        return None
    if name.says("class", "kind"):
        return "vehicle_class"
    if name.says("place"):
        return "station"
    if name.says("start") or key in ("inservice", "added"):
        return "from"
    if name.says("end") or key in ("outofservice", "removed", "retired"):
        return "until"
    return "vehicle" if name.says("one vehicle", "plate") and not name.says("model") else None
