"""`fareplan stations`: the fleet from trip files alone, without a tariff. Nothing is kept."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fareplan.calibrated.fleet.census import POOLED_TRIPS, Census, count_fleet, fleet_check
from fareplan.calibrated.fleet.figures import LOST_TRIPS_TOO_HIGH, LoggedFleet, logged_fleet
from fareplan.calibrated.log.logged_trips import read_columns
from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.sources.places.geography import geography_of
from fareplan.sources.trip_file import TripFile
from fareplan.store.database import Database
from fareplan.trips.cleaning import OTHER_BOOKINGS
from fareplan.trips.inspection import Inspection, inspect_files
from fareplan.trips.labels import synthetic_notes

_NEEDLESS = ("distance", "odometer", "assumed_speed")  # in the keys of questions


class Survey(NamedTuple):
    fleet: LoggedFleet
    names: Mapping[str, str]  # of the stations, where the settings' zones have any
    knows_when_booked: bool
    window: str
    note: str
    warnings: list[str]


def survey(files: Sequence[TripFile], bills: Sequence[Path], settings: Settings) -> Survey:
    found: list[Survey] = []

    def count(db: Database, read: Inspection, trips: Path) -> None:
        if not _obstacles(read):
            db.attach(clean_trips=trips, other_bookings=trips.with_name(OTHER_BOOKINGS))
            found.append(_counted(db, read, settings))

    read = inspect_files(files, bills, settings, count)
    if not found:
        raise InputError(" ".join(_obstacles(read)[:3]) or "The files hold no trips.")
    return found[0]


def _obstacles(read: Inspection) -> list[str]:
    asked = [q.text for q in read.questions if not any(word in q.key for word in _NEEDLESS)]
    return [*read.problems, *asked]


def _counted(db: Database, read: Inspection, settings: Settings) -> Survey:
    extent, source, out = read.extent, settings.source, db.scratch / POOLED_TRIPS
    assert extent is not None
    assert read.funnel is not None
    listed = Path(source.fleet) if source.fleet else None
    census = count_fleet(db, extent, settings.fleet.cars, listed, source.date_order, out)
    if not census.fleet:
        raise _no_fleet(census)
    missed, months, warnings = None, extent.window.months, [*read.warnings, *census.warnings]
    if census.fleet.kind == "stations":
        trips = read_columns(out)
        pool, tried, full = (trips[c].to_numpy() for c in ("pool", "weeks_tried", "weeks_full"))
        missed = pool.astype(np.intp), full / (tried + 1.0)
        warnings += [LOST_TRIPS_TOO_HIGH] * (not extent.has_customers)
    checks = fleet_check(census, settings.checks)
    warnings += [c.message for c in checks if c.outcome in ("warned", "failed")] or census.remarks
    trips_a_month = read.funnel.trips_kept / months
    return Survey(
        logged_fleet(census.fleet, trips_a_month, months, settings.fleet.comes_back, missed),
        geography_of([pool.name for pool in census.fleet.pools], (), source, Path()).names,
        census.fleet.knows_when_booked,
        extent.window.label,
        " ".join(synthetic_notes(extent.synthetic, False)),
        warnings,
    )


def _no_fleet(census: Census) -> InputError:
    return InputError(
        " ".join(census.warnings)
        or "The trips do not say which car made them. Name the column of its id or number plate "
        "in 'source.columns.vehicle'. `fareplan inspect` lists the columns."
    )
