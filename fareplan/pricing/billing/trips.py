"""Trips as arrays, with only what a fare can depend on."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.week import WEEK

Numbers = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
Made = TypeVar("Made")

_MOST_REMEMBERED = 32


@dataclass(frozen=True, eq=False)
class Labels:
    """Names for trips, each as its place among `names`. The name "" is none."""

    names: tuple[str, ...]
    places: NDArray[np.integer[Any]]  # its last axis is the trips

    def only(self, rows: Indices | Mask | slice) -> "Labels":
        return Labels(self.names, self.places[..., rows])

    def are_among(self, names: Sequence[str]) -> Mask:
        wanted = set(map(plain_name, names))
        is_wanted = np.array([plain_name(name) in wanted for name in self.names], bool)
        return np.asarray(is_wanted[self.places])


@dataclass(frozen=True, eq=False)
class Trips:
    """Each array has one entry for each trip. None is what the log or the run does not hold."""

    minutes: Numbers
    km: Numbers
    trip_type: Indices
    start: NDArray[np.integer[Any]] | None = None  # the minute of the week
    vehicle: Labels | None = None
    zones: Labels | None = None  # a row for each end of the trip
    booked_before: Numbers | None = None  # minutes that were booked before the start
    booked_after: Numbers | None = None  # and after the return
    _remembered: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, minutes: Sequence[float], km: Sequence[float], trip_type: Sequence[int]) -> Self:
        return cls(
            np.asarray(minutes, float), np.asarray(km, float), np.asarray(trip_type, np.intp)
        )

    def __len__(self) -> int:
        return len(self.minutes)

    def only(self, rows: Indices | Mask | slice) -> "Trips":
        fields: dict[str, Any] = {}
        for key in (key for key, declared in self.__dataclass_fields__.items() if declared.init):
            if (held := getattr(self, key)) is not None:
                fields[key] = held.only(rows) if isinstance(held, Labels) else held[rows]
        return Trips(**fields)

    def remembered(self, key: Hashable, make: Callable[[], Made]) -> Made:
        """For work that depends on a tariff's shape, so that trying other prices is quick."""
        made: Made | None = self._remembered.get(key)
        if made is None:
            if len(self._remembered) >= _MOST_REMEMBERED:
                self._remembered.clear()
            made = self._remembered[key] = make()
        return made

    @cached_property
    def by_vehicle(self) -> dict[str, tuple[Indices, "Trips"]]:
        """The rows and the trips of each class that has any."""
        if self.vehicle is None:
            return {"": (np.arange(len(self)), self)}
        rows = {
            name: np.flatnonzero(self.vehicle.places == place)
            for place, name in enumerate(self.vehicle.names)
        }
        return {name: (own, self.only(own)) for name, own in rows.items() if len(own)}

    @cached_property
    def as_booked(self) -> tuple["Trips", "Trips"]:
        """Both from the earlier of the booked and the real start: until the return, and whole."""
        used = self
        if (early := self.booked_before) is not None:
            start = None if self.start is None else (self.start - early.astype(np.int32)) % WEEK
            used = replace(self, minutes=self.minutes + early, start=start)
        if self.booked_after is None:
            return used, used
        return used, replace(used, minutes=used.minutes + self.booked_after)


def dot(one: Numbers, other: Numbers | Mask) -> float:
    """Not through BLAS, whose last digits depend on the number of threads."""
    return float(np.einsum("i,i->", one, other.astype(float, copy=False)))
