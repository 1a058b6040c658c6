"""What a part of a plan is, and the single prices that it is made of."""

import math
from dataclasses import dataclass

TRIP_TYPES = ("high_peak", "high_off_peak", "low_peak", "low_off_peak")
TRIP_TYPE_LABELS = (
    "High-demand area, peak",
    "High-demand area, off-peak",
    "Low-demand area, peak",
    "Low-demand area, off-peak",
)
_SHORT_TRIP_TYPE_LABELS = ("High, peak", "High, off-peak", "Low, peak", "Low, off-peak")


@dataclass(frozen=True)
class Part:
    """Declares a field of `Plan` as a part of the tariff. The field's name is the part's name."""

    label: str
    unit: str  # "money" for a fee, which is shown in the currency; else such as "km"
    by_trip_type: bool = False
    per_billing_period: bool = False  # its label then says how often it is paid
    is_cap: bool = False  # to lack it is to have an infinite one; any other part is then 0

    @property
    def is_fee(self) -> bool:
        """More of a fee is worse for the customer. Anything else is an allowance."""
        return self.unit == "money"


@dataclass(frozen=True)
class Price:
    """One number of a plan: a column of `plans.csv`, and a row of the price table."""

    part_name: str
    part: Part
    trip_type: int | None  # for a part that varies by trip type

    @property
    def name(self) -> str:
        if self.trip_type is None:
            return self.part_name
        return f"{self.part_name}_{TRIP_TYPES[self.trip_type]}"

    @property
    def label(self) -> str:
        if self.trip_type is None:
            return self.part.label
        return f"{self.part.label}: {TRIP_TYPE_LABELS[self.trip_type].lower()}"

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

    def is_called(self, name: str) -> bool:
        """By its own name, or by that of its part."""
        return name in (self.name, self.part_name)


def prices_of_part(name: str, part: Part) -> list[Price]:
    trip_types = range(len(TRIP_TYPES)) if part.by_trip_type else [None]
    return [Price(name, part, trip_type) for trip_type in trip_types]
