"""The log's guess at the fleet and the operator's own list, brought together."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.fleet.bookings import NONE, Bookings, Names
from fareplan.calibrated.fleet.listed import listed_stints, usual_classes
from fareplan.calibrated.fleet.service import LONGEST_GAP_DAYS, Stints, stints_in_the_log
from fareplan.calibrated.fleet.stand_ins import with_stand_ins
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.store.database import Database

if TYPE_CHECKING:
    from fareplan.sources.fleet_list import ListedCar


class Roster:
    """A pool's code is its station's place times the number of classes, plus its class's place.

    Where a method takes `station`, that is each booking's, or None for a fleet without stations.
    """

    def __init__(
        self,
        db: Database,
        names: Names,
        ends: tuple[Numbers, Numbers],
        path: Path | None,
        date_order: str | None,
    ) -> None:
        self._names, self._ends, self._path = names, ends, path
        self.faults, self.remarks, self.warnings = list[str](), list[str](), list[str]()
        self._listed: list[ListedCar] = []
        if path:
            from fareplan.sources.fleet_list import read_fleet_list  # it loads Polars

            self._listed, self.warnings = read_fleet_list(db, path, date_order)

    def stints(self, bookings: Bookings, station: Indices | None) -> Stints:
        """Their pools are codes."""
        codes = bookings.vehicle_class if station is None else self._codes(bookings, station)
        guessed, gaps = stints_in_the_log(bookings, codes, self._ends)
        if not self._path:
            if gaps:
                self.remarks.append(
                    f"Gaps of over {LONGEST_GAP_DAYS} days between a car's bookings, in which it "
                    f"is not counted: {gaps:,}. If you kept such cars, list your fleet in "
                    "'source.fleet'."
                )
            return guessed if station is None else with_stand_ins(guessed, bookings)
        listed = self.as_listed(bookings, station)
        guessed = guessed.only(~np.isin(guessed.car, listed.car))
        if len(guessed.car):
            self.faults.append(
                f"Cars that have trips and are not in {self._path.name}, and count by their "
                f"bookings: {len(np.unique(guessed.car)):,}."
            )
        return Stints.together([listed, guessed])

    def as_listed(self, bookings: Bookings, station: Indices | None) -> Stints:
        assert self._path
        trips, known = bookings.is_a_trip, bookings.is_a_trip & (bookings.car != NONE)
        where = np.zeros(trips.sum(), np.intp) if station is None else station[trips]
        of_stations = usual_classes(where, bookings.vehicle_class[trips])
        of_cars = usual_classes(bookings.car[known], bookings.vehicle_class[known])
        stints = listed_stints(
            self._path,
            self._listed,
            self._names,
            self._ends,
            of_cars,
            of_stations,
            station is not None,
        )
        if known.sum() > trips.sum() / 2 and not np.isin(stints.car, [*of_cars]).any():
            raise InputError(
                f"{self._path}: none of its cars has a trip. 'source.fleet' must have the same ids "
                "as the trips."
            )
        return stints

    def pool_of_each_booking(self, bookings: Bookings, station: Indices, codes: Indices) -> Indices:
        """Its place among the `codes`.

        One that names no car, or no class, goes to some pool of its station, if there is any.
        """
        classes, own = len(self._names.classes), self._codes(bookings, station)
        exact, first = (
            np.minimum(np.searchsorted(codes, each), len(codes) - 1)
            for each in (own, station * classes)
        )
        return np.select(
            [codes[exact] == own, codes[first] // classes == station], [exact, first], NONE
        )

    def _codes(self, bookings: Bookings, station: Indices) -> Indices:
        return station * len(self._names.classes) + bookings.vehicle_class
