"""One open table into the canonical shape: wall-clock times, zones as text, distance in km."""

from pathlib import Path

import numpy as np
from pydantic import Field

from fareplan.settings.source import Reading
from fareplan.sources.canonical import attach_trips, without_empty_columns
from fareplan.sources.cells import KM_IN, Cells
from fareplan.sources.columns.bill_columns import may_be_bills
from fareplan.sources.columns.content import SAMPLE_ROWS
from fareplan.sources.durations import create_timed_rows, step_of
from fareplan.sources.filters import exclusions, idle_filters, kept_statuses
from fareplan.sources.flags import Counts, count_flags
from fareplan.sources.formats.readers import OpenTable
from fareplan.sources.places.coordinates import ZoneKind, create_point_zones
from fareplan.sources.questions import Question
from fareplan.sources.stamps import Stamps
from fareplan.sources.tlc.zones import TIMEZONE
from fareplan.store.database import Database
from fareplan.validation import Frozen

LIKELY_SPEED_KMH = 20  # only ever offered as a setting; our assumption
_MOST_IDS_WITH_OTHER_STARTS = 0.1  # of the ids that repeat
_MANY_TWINS = 0.02
_ONLY_ZONE = "Anywhere"
_WITHOUT_TIMES = (
    "It has no times of day, so every trip counts as off-peak, and the log says nothing about peak "
    "rates: set 'menu.flat_minute_fee'. If a column holds the times, name it in "
    "'source.columns.start'."
)
_WITHOUT_PLACES = (
    "It has no places, so all trips are in one zone, and the log says nothing about rates by area. "
    "If a column holds the places, name it in 'source.columns.origin'."
)


class ColumnNote(Frozen):
    title: str
    role: str = ""
    unit: str = ""
    reason: str


class TableSummary(Frozen):
    """What a table turned out to be. It holds no file name: a moved file is the same file."""

    member: str  # its name, if it is in an archive
    rows: int
    unreadable: int
    usable: int
    is_tlc: bool
    zone_kind: ZoneKind
    has_customers: bool
    names_customers: bool  # the settings name their column, so it is used whatever it holds
    guesses_plan: bool
    has_times_of_day: bool
    statuses: dict[str, dict[str, int]]  # by column, the usable rows with each value
    has_text_ids: bool  # which a spreadsheet may have respelled
    assumed_speed_kmh: float | None  # where the table has no distances
    synthetic: bool
    timezone: str | None
    start_step_seconds: float  # what its values are rounded to
    duration_step_seconds: float
    distance_step_km: float
    columns: tuple[ColumnNote, ...]
    warnings: tuple[str, ...]
    flags: Counts = Field(default_factory=dict)  # only an inspection counts them
    # What a join with bills needs to know. It may answer questions, or show that these are bills.
    questions: tuple[Question, ...] = ()
    too_many_unreadable: str = ""  # a sentence, if they are
    may_be_bills: bool = False
    has_other_sheets: bool = False

    @property
    def has_places(self) -> bool:
        return any(note.role.startswith(("origin", "start_lat")) for note in self.columns)

    @property
    def has_amounts(self) -> bool:
        return any(note.role == "amount" and note.unit for note in self.columns)

    def titles(self, role: str) -> list[str]:
        return [note.title for note in self.columns if note.role == role]


def convert(
    db: Database, table: OpenTable, reading: Reading, shapes: Path | None, member: str, out: Path
) -> TableSummary:
    """Write every row to `out`. The layout's questions must be empty before that is trusted."""
    cells, layout = Cells(db, table, reading), table.layout
    timezone = reading.timezone or (TIMEZONE if layout.is_tlc else None)
    stamps = Stamps(cells, timezone)
    start_step, duration_step = create_timed_rows(cells, stamps)
    km = cells.km()
    speed = None if km else _assumed_speed(cells)

    zone_kind: ZoneKind = "tlc" if layout.is_tlc else "own"
    zones = f"{cells.zone('origin')} AS origin, {cells.zone('destination')} AS destination"
    rows = "timed_rows"
    if {"start_lat", "start_lon"} <= layout.roles.keys() and not cells.is_filled("origin"):
        zone_kind = create_point_zones(cells, shapes)
        zones, rows = "origin, destination", "timed_rows LEFT JOIN point_zones USING (row_number)"
    elif "origin" not in layout.roles:
        zones = f"'{_ONLY_ZONE}' AS origin, NULL::VARCHAR AS destination"
        layout.warnings += [] if layout.questions else [_WITHOUT_PLACES]
    db.set(timezone=timezone, has_distance=km is not None)
    db.run("local_time.sql")
    db.view(
        "typed_rows",
        f"SELECT timed_rows.*, {km or 'NULL::DOUBLE'} AS km, {zones}, "
        f"{cells.id('customer')} AS customer, number_id({cells.id('booking')}) AS booking, "
        f"{cells.id('plan')} AS plan, {cells.amount()} AS amount, "
        f"{cells.id('vehicle_class')} AS vehicle_class, {stamps.minutes_booked()}, "
        f"{cells.id('vehicle')} AS vehicle, {exclusions(db, table.filters, layout)} FROM {rows}",
    )
    if timezone is None:
        _settle_offsets(cells)
    _merge_bookings(cells)
    db.run("judged_rows.sql", "source_trips.sql")
    save = db.save_quickly if table.is_large else db.save
    save(without_empty_columns("source_trips", layout.roles), out)

    attach_trips(db, "saved", [out])
    db.run("saved_counts.sql")
    (counts,) = db.records("saved_counts")
    layout.warnings += idle_filters(db, table.filters) if counts["rows"] else []
    if "customer" in layout.roles and counts["usable"] and not counts["with_customer"]:
        layout.warnings.append("The customer column is empty, so customers are synthetic.")
    if not stamps.has_times_of_day:
        layout.warnings += [_WITHOUT_TIMES] if counts["usable"] else []
    elif counts["with_customer"] and "booking" not in layout.roles:
        layout.warnings += _twin_rows(db, counts["usable"])
    id_roles = layout.roles.keys() & {"origin", "destination", "customer"}
    return TableSummary(
        member=member,
        rows=counts["rows"],
        unreadable=counts["unreadable"],
        usable=counts["usable"],
        is_tlc=layout.is_tlc,
        zone_kind=zone_kind,
        has_customers=counts["with_customer"] > 0,
        names_customers=bool(reading.columns.customer),
        guesses_plan=layout.guesses_plan,
        has_times_of_day=stamps.has_times_of_day,
        statuses=kept_statuses(db, table.filters),
        has_text_ids=any(cells.types[f"raw_{role}"] == "VARCHAR" for role in id_roles),
        assumed_speed_kmh=speed,
        synthetic=table.synthetic,
        timezone=timezone,
        start_step_seconds=start_step,
        duration_step_seconds=duration_step,
        distance_step_km=_distance_step(cells),
        columns=column_notes(cells),
        warnings=tuple(layout.warnings),
        flags=count_flags(db, layout, "judged_rows WHERE excluded_by IS NULL AND fault IS NULL"),
        questions=tuple(layout.questions),
        may_be_bills=not layout.is_tlc and may_be_bills(layout.columns, reading.columns),
    )


def _assumed_speed(cells: Cells) -> float | None:
    speed = cells.reading.assumed_speed_kmh
    was_asked = any(q.key == "source.columns.distance" for q in cells.layout.questions)
    if speed is None and cells.any_row("true") and not was_asked:
        numbers = [column.title for column in cells.layout.unused("number")]
        among = f" (its unused numbers are {', '.join(map(repr, numbers[:8]))})" if numbers else ""
        text = (
            f"It has no distance column{among}. Name it in 'source.columns.distance', or set "
            "'source.assumed_speed_kmh' to estimate distances from durations."
        )
        cells.ask(Question("source.assumed_speed_kmh", text, (LIKELY_SPEED_KMH,)))
    return speed or LIKELY_SPEED_KMH


def _settle_offsets(cells: Cells) -> None:
    """Without a time zone, an offset other than 0 is taken for the city's own, but UTC is not."""
    ((lowest, highest),) = cells.db.rows(
        "SELECT min(started.offset_minutes), max(started.offset_minutes) FROM stamped_rows"
    )
    if lowest is None:
        return
    if lowest == 0 or highest == 0 or highest - lowest > 60 or cells.reading.stamps_in:
        where = (
            f"in {cells.reading.stamps_in}"
            if cells.reading.stamps_in
            else "in UTC or carry mixed offsets"
        )
        text = (
            f"Its times are {where}, and peak hours are local. Set 'source.timezone' to the city's "
            "time zone, such as Europe/Lisbon."
        )
        cells.ask(Question("source.timezone", text, example="Europe/Lisbon"))
    else:
        cells.layout.warnings.append(
            "Times carry an offset, which was taken for the city's. If not, set 'source.timezone'."
        )


def _merge_bookings(cells: Cells) -> None:
    """The view `booking_rows`, in which all but one row of each booking are excluded."""
    db, layout, repeats, booking = cells.db, cells.layout, 0, "booking"
    if "booking" in layout.roles:
        db.run("booking_evidence.sql")
        (found,) = db.records("booking_evidence")
        repeats = found["repeated_ids"]
        db.set(amounts_are_totals=found["with_one_amount"] > repeats / 2)
        if found["with_other_starts"] > _MOST_IDS_WITH_OTHER_STARTS * repeats:
            column, repeats, booking = layout.roles.pop("booking"), 0, "NULL::VARCHAR"
            layout.reasons[column.place] = "no booking id: its repeats have different starts"
            if cells.reading.columns.booking:
                layout.warnings.append(
                    f"'{column.title}' is not used as 'source.columns.booking': rows with the same "
                    "id have different starts."
                )
    if repeats:
        db.run("booking_rows.sql")
    else:
        db.view("booking_rows", f"SELECT * REPLACE ({booking} AS booking) FROM typed_rows")


def _twin_rows(db: Database, usable: int) -> list[str]:
    ((starts,),) = db.rows(
        "SELECT count(DISTINCT (customer, started_at)) FROM saved WHERE excluded_by IS NULL"
    )
    if usable - starts <= max(_MANY_TWINS * usable, 4):
        return []
    return [
        f"{usable - starts:,} rows have the customer and the start of another row, and each counts "
        "as a trip. If a booking has several rows, name its id in 'source.columns.booking'."
    ]


def _distance_step(cells: Cells) -> float:
    km_in_the_unit = KM_IN[cells.units.get("distance", "km")]
    rows = cells.db.rows(f"SELECT distance_km FROM saved LIMIT {SAMPLE_ROWS}")
    numbers = np.round(np.array(rows, dtype=float).ravel() / km_in_the_unit, 2)
    return step_of(numbers, (1000, 100, 10, 1, 0.1), otherwise=0.01) * km_in_the_unit


def column_notes(cells: Cells) -> tuple[ColumnNote, ...]:
    layout, notes = cells.layout, []
    for column in layout.columns:
        roles = [role for role, given in layout.roles.items() if given is column]
        roles += ["status" for status in layout.statuses if status is column]
        unit = cells.units.get(roles[0], "") if roles else ""
        reason = layout.reasons.get(column.place, "")
        notes.append(
            ColumnNote(title=column.title, role=", ".join(roles), unit=unit, reason=reason)
        )
    return tuple(notes)
