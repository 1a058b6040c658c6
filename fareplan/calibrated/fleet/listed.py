"""The cars of `source.fleet`, matched with the log's stations, classes and cars."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Names, minute_of
from fareplan.calibrated.fleet.service import Stints
from fareplan.errors import InputError, did_you_mean, some_of
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.week import DAY
from fareplan.sources.places.zones import number_id

if TYPE_CHECKING:
    from fareplan.sources.fleet_list import ListedCar


def station_key(name: str) -> str:
    """A spreadsheet may have respelled a station's name or number."""
    return number_id(plain_name(name))


def listed_stints(
    path: Path,
    listed: Sequence["ListedCar"],
    names: Names,
    ends: tuple[Numbers, Numbers],
    of_cars: dict[int, int],
    of_stations: dict[int, int],
    has_stations: bool,
) -> Stints:
    """Their `pool` is the station's place times the number of classes, plus the class's place.

    `of_cars` and `of_stations` are the classes that the log gives. A car that it does not know is
    of its station's usual class, unless the list says otherwise. A fleet without stations is all
    at the first.
    """
    stations = {station_key(name): place for place, name in enumerate(names.stations)}
    classes = {plain_name(name): place for place, name in enumerate(names.classes)}
    cars, rows = {name: place for place, name in enumerate(names.cars)}, []
    for each in listed:
        start = minute_of(each.first) if each.first else -np.inf
        end = minute_of(each.last) + DAY if each.last else np.inf
        if not ((start < ends[1]) & (end > ends[0])).any():
            continue
        station = stations.get(station_key(each.station), NONE) if has_stations else 0
        if station not in of_stations:
            raise InputError(
                f"{path}, row {each.row}: no trip starts at the station '{each.station}'."
                f"{did_you_mean(each.station, names.stations)} Mend 'source.fleet', or take the "
                "row out."
            )
        car = cars.setdefault(each.car, len(cars))
        stated = classes.get(plain_name(each.vehicle_class or "?"), of_stations[station])
        rows.append((car, start, end, station * len(classes) + of_cars.get(car, stated), each.row))
    if without := [
        names.stations[s] for s in of_stations.keys() - {r[3] // len(classes) for r in rows}
    ]:
        raise InputError(
            f"{path}: these stations have trips, and no car in the window: "
            f"{some_of(sorted(without), 5)}. Add their cars to 'source.fleet'."
        )
    car_of, starts, afters, pool, numbers = np.array(sorted(rows)).T
    stints = Stints(car_of.astype(np.intp), pool.astype(np.intp), starts, afters)
    _end_where_the_next_begins(path, stints, numbers.astype(np.intp))
    return Stints.together([stints.within(*span) for span in zip(*ends, strict=True)])


def _end_where_the_next_begins(path: Path, stints: Stints, rows: Indices) -> None:
    """Both rows of a car that moved may name the day on which it did."""
    for k in np.flatnonzero((np.diff(stints.car) == 0) & (stints.start[1:] < stints.end[:-1])):
        if stints.end[k] - stints.start[k + 1] > DAY:
            raise InputError(
                f"{path}: rows {min(rows[k : k + 2])} and {max(rows[k : k + 2])} have the same car "
                "at the same time. Give the earlier one an 'until', and the later one a 'from'."
            )
        stints.end[k] = stints.start[k + 1]


def usual_classes(group: Indices, vehicle_class: Indices) -> dict[int, int]:
    """For each group, the class that most of its bookings have."""
    kinds = int(vehicle_class.max(initial=0)) + 1
    pairs, counts = np.unique(group * kinds + vehicle_class, return_counts=True)
    return dict(divmod(pair, kinds) for pair in pairs[np.argsort(counts, kind="stable")].tolist())
