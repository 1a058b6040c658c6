"""What a part of a plan is, and the single prices that it is made of."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeVar

from fareplan.pricing.plans.money import rounded

Setting = TypeVar("Setting")

TRIP_TYPES = ("high_peak", "high_off_peak", "low_peak", "low_off_peak")
TRIP_TYPE_LABELS = (
    "High-demand area, peak",
    "High-demand area, off-peak",
    "Low-demand area, peak",
    "Low-demand area, off-peak",
)
_SHORT_TRIP_TYPE_LABELS = ("High, peak", "High, off-peak", "Low, peak", "Low, off-peak")


KM_IN_A_MILE = 1.609344
# Prices of one thing in several units: the thing, and what turns the price into the first unit's.
UNITS = {
    "minute_fee": ("time", 1.0),
    "hour_fee": ("time", 1 / 60),
    "day_fee": ("time", 1 / 1440),
    "km_fee": ("distance", 1.0),
    "mile_fee": ("distance", 1 / KM_IN_A_MILE),
    "free_km": ("free distance", 1.0),
    "free_miles": ("free distance", KM_IN_A_MILE),
}


@dataclass(frozen=True)
class Part:
    """Declares a field as a number of the tariff. The field's name is the part's name."""

    label: str
    unit: str  # "money" for an amount, which is shown in the currency; else such as "km"
    by_trip_type: bool = False
    per_billing_period: bool = False  # its label then says how often it is paid
    is_cap: bool = False  # to lack it is to have an infinite one; any other part is then 0
    is_credit: bool = False  # the one kind of amount of which more is better for the customer
    shown_times: float = 1.0  # what turns its number into the one that its label speaks of

    @property
    def is_fee(self) -> bool:
        """An amount of money. Anything else is an allowance, or says how a trip is measured."""
        return self.unit == "money"


@dataclass(frozen=True)
class Price:
    """One number of a plan, with a name such as `km_fee` or `Van.night.hour_fee`."""

    part_name: str
    part: Part
    trip_type: int | None = None  # for a rate that is given by trip type
    vehicle: str = ""  # the class whose own price it is
    within: tuple[str, ...] = ()  # the names of its offer, clock rate or zone fee

    @cached_property
    def group(self) -> str:
        """Its name, less the trip type."""
        return ".".join(filter(None, (self.vehicle, *self.within, self.part_name)))

    @property
    def in_any_class(self) -> str:
        return ".".join([*self.within, self.part_name])

    @cached_property
    def name(self) -> str:
        return name_for_trip_type(self.group, self.trip_type)

    @property
    def label(self) -> str:
        label = self.label_in_a_sentence
        return label[0].upper() + label[1:]

    @property
    def label_in_a_sentence(self) -> str:
        label = ", ".join(filter(None, (self.vehicle, *self.within, self.part.label.lower())))
        if self.trip_type is None:
            return label
        return f"{label}: {TRIP_TYPE_LABELS[self.trip_type].lower()}"

    @property
    def short_label(self) -> str:
        """For a narrow column, beside the other trip types."""
        if self.trip_type is None:
            return self.part.label
        return _SHORT_TRIP_TYPE_LABELS[self.trip_type]

    @property
    def when_lacking(self) -> float:
        """The value that bills the same as not having this price."""
        return math.inf if self.part.is_cap else 0.0

    def as_shown(self, value: float) -> float:
        """A number that is converted gets the decimals that a person would have typed."""
        if self.part.shown_times == 1:
            return value
        return rounded(value * self.part.shown_times, 4 if self.part.is_fee else 1)

    def is_called(self, name: str) -> bool:
        """By its own name, or by that of its part."""
        return name in (self.name, self.group)

    def setting_in(self, by_name: Mapping[str, Setting]) -> Setting | None:
        """The entry that names it most closely. One for `day_cap` holds in every class too."""
        names = (self.name, self.group, self.in_any_class, self.part_name)
        return next((by_name[name] for name in names if name in by_name), None)


def name_for_trip_type(group: str, trip_type: int | None) -> str:
    return group if trip_type is None else f"{group}_{TRIP_TYPES[trip_type]}"


def prices_of_part(name: str, part: Part) -> list[Price]:
    trip_types = range(len(TRIP_TYPES)) if part.by_trip_type else [None]
    return [Price(name, part, trip_type) for trip_type in trip_types]


def unit(name: str) -> float:
    """What makes this price comparable with its like in another plan."""
    return UNITS.get(without_trip_type(name)[0].rpartition(".")[2], ("", 1.0))[1]


def kind_of(name: str) -> tuple[str, int | None]:
    """Equal for prices of the same thing, such as an hourly rate and a minute fee."""
    group, trip_type = without_trip_type(name)
    scope, dot, key = group.rpartition(".")
    return scope + dot + UNITS.get(key, (key,))[0], trip_type


@lru_cache(4096)
def without_trip_type(name: str) -> tuple[str, int | None]:
    for t, trip_type in enumerate(TRIP_TYPES):
        if name.endswith(f"_fee_{trip_type}"):
            return name.removesuffix(f"_{trip_type}"), t
    return name, None
