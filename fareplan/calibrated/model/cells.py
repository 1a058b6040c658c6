"""Which of a member's trips react together: they grow or shrink by one share, as their fares move.

Arrays by cell end in [row, column]. Each column is one member's, and every member has one or more.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from fareplan.pricing.billing.trips import Indices, Numbers, Trips
from fareplan.pricing.plans.parts import TRIP_TYPES

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array = TypeVar("Array", Numbers, Indices)


class Cells(ABC):
    shape: tuple[int, int]
    trip_type: Indices  # of each cell, or of each row

    def __init__(self, trips: Trips, traveller: Indices, members: int) -> None:
        self.trips, self.traveller, self.members = trips, traveller, members

    @property
    @abstractmethod
    def of_each_trip(self) -> Indices:
        """Its cell's place in a flattened array."""

    @abstractmethod
    def by_member(self, by_column: Numbers) -> Numbers:
        """The sums of each member's columns."""

    @abstractmethod
    def by_column(self, by_member: Numbers) -> Numbers:
        """Each member's value, for each of their columns."""

    def total(self, by_cell: Numbers) -> Numbers:
        return self.by_member(by_cell.sum(axis=-2))

    def spread(self, by_member: Numbers) -> Numbers:
        """The transpose of `total`."""
        return self.by_column(by_member)[..., None, :]

    def by_trip_type(self, by_cell: Numbers) -> Numbers:
        types = np.broadcast_to(self.trip_type, by_cell.shape)
        return np.asarray(np.bincount(types.ravel(), by_cell.ravel(), len(TRIP_TYPES)))


class ByTripType(Cells):
    """A member's trips of one type are one cell. Each type has a row, and each member a column."""

    trip_type = np.arange(len(TRIP_TYPES))[:, None]

    def __init__(self, trips: Trips, traveller: Indices, members: int) -> None:
        super().__init__(trips, traveller, members)
        self.shape = len(TRIP_TYPES), members

    @cached_property
    def of_each_trip(self) -> Indices:
        return self.trips.trip_type * self.members + self.traveller

    def by_member(self, by_column: Numbers) -> Numbers:
        return by_column

    def by_column(self, by_member: Numbers) -> Numbers:
        return by_member


class ByTrip(Cells):
    """Each trip is a cell, all in one row. A member who made none has an empty one."""

    def __init__(self, trips: Trips, traveller: Indices, members: int) -> None:
        """Each member's trips must be together, in the order of the members."""
        super().__init__(trips, traveller, members)
        made = np.bincount(traveller, minlength=members)
        self._columns = np.maximum(made, 1)
        self._firsts = np.cumsum(self._columns) - self._columns
        self._of_each_trip = np.arange(len(traveller)) + np.cumsum(made == 0)[traveller]
        self.shape = 1, int(self._columns.sum())
        self.trip_type = self.filled(trips.trip_type, 0)[None]
        self._layouts: dict[int, tuple[NDArray[np.int32], NDArray[np.int32]]] = {}

    @property
    def of_each_trip(self) -> Indices:
        return np.asarray(self._of_each_trip)

    def filled(self, of_each_trip: Array, otherwise: float) -> Array:
        """By column."""
        values = np.full(self.shape[1], otherwise, of_each_trip.dtype)
        values[self._of_each_trip] = of_each_trip
        return cast(Array, values)

    def by_member(self, by_column: Numbers) -> Numbers:
        return np.add.reduceat(by_column, self._firsts, axis=-1)

    def by_column(self, by_member: Numbers) -> Numbers:
        return np.repeat(by_member, self._columns, axis=-1)

    def total(self, by_cell: Numbers) -> Numbers:
        return self.by_member(by_cell[..., 0, :])

    def as_matrix(self, by_cell: Numbers) -> "csr_array":
        """A row for each plan and member, with their own cells' values. These are not copied."""
        from scipy.sparse import csr_array  # only now: a cached run does without SciPy

        plans, columns = len(by_cell), self.shape[1]
        if plans not in self._layouts:
            ends = np.append(0, np.cumsum(np.tile(self._columns, plans))).astype(np.int32)
            self._layouts[plans] = np.tile(np.arange(columns, dtype=np.int32), plans), ends
        return csr_array((by_cell.ravel(), *self._layouts[plans]), (plans * self.members, columns))
