"""Which of a member's trips react together: they grow or shrink by one share, as their fares move.

Arrays by cell end in [row, column]. Each column is one member's, and every member has one or more.
"""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from fareplan.pricing.billing.trips import Indices, Numbers, Trips
from fareplan.pricing.plans.parts import TRIP_TYPES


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
