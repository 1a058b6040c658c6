"""A pricing plan, and the levels that its attributes may take."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import AfterValidator, Discriminator, Field, Tag

from fareplan.validation import Amount, Frozen, Number

TRIP_TYPES = ("high_peak", "high_off_peak", "low_peak", "low_off_peak")
TRIP_TYPE_LABELS = (
    "High-demand area, peak",
    "High-demand area, off-peak",
    "Low-demand area, peak",
    "Low-demand area, off-peak",
)
# A plan as seven numbers. Menus are sorted in this order too (eq. 18).
ATTRIBUTES = ("registration_fee", "free_km", "km_fee", *(f"minute_fee_{t}" for t in TRIP_TYPES))
ATTRIBUTE_LABELS = (
    "Registration fee",
    "Free km a trip",
    "Per km",
    *(f"Per minute: {label.lower()}" for label in TRIP_TYPE_LABELS),
)

ByTripType = Annotated[tuple[Amount, ...], Field(min_length=4, max_length=4)]
# Far more than any demand stands for "no limit".
Capacity = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=4, max_length=4)]
Grid = tuple[tuple[float, ...], ...]  # the ascending levels of each of the seven attributes


class Plan(Frozen):
    """One row of the price table: Y, F, L and the four M of the paper."""

    name: str | None = Field(default=None, exclude_if=lambda name: name is None)
    registration_fee: Amount
    free_km: Amount
    km_fee: Amount
    minute_fee: ByTripType

    @property
    def values(self) -> tuple[float, ...]:
        return (self.registration_fee, self.free_km, self.km_fee, *self.minute_fee)

    @classmethod
    def of(cls, values: Sequence[float], name: str | None = None) -> Self:
        fee, free_km, km_fee, *minute_fee = values
        return cls(
            name=name,
            registration_fee=fee,
            free_km=free_km,
            km_fee=km_fee,
            minute_fee=tuple(minute_fee),
        )


def plan_names(plans: Sequence[Plan]) -> list[str]:
    """Each plan's own name, or its place on the menu."""
    return [plan.name or f"Plan {place}" for place, plan in enumerate(plans, start=1)]


def _without_repeats(levels: tuple[float, ...]) -> tuple[float, ...]:
    if len(set(levels)) < len(levels):
        raise ValueError("repeats a level; list each once")
    return levels


def _nesting(value: object) -> str:
    nested = isinstance(value, list | tuple) and any(isinstance(v, list | tuple) for v in value)
    return "<by trip type>" if nested else "<shared>"


LevelList = Annotated[tuple[Amount, ...], Field(min_length=1), AfterValidator(_without_repeats)]
MinuteLevels = Annotated[
    Annotated[LevelList, Tag("<shared>")]
    | Annotated[tuple[LevelList, ...], Field(min_length=4, max_length=4), Tag("<by trip type>")],
    Discriminator(_nesting),
]


class PlanLevels(Frozen):
    """Levels of one plan that replace the shared ones."""

    registration_fee: LevelList | None = None
    free_km: LevelList | None = None
    km_fee: LevelList | None = None
    minute_fee: MinuteLevels | None = None


class Levels(Frozen):
    """The sets V, S, R and Q. `minute_fee` is one list, or one list for each trip type."""

    registration_fee: LevelList
    free_km: LevelList
    km_fee: LevelList
    minute_fee: MinuteLevels

    def grid(self, own: PlanLevels | None = None) -> Grid:
        lists = self.model_dump() | (own.model_dump(exclude_none=True) if own else {})
        minute = lists["minute_fee"]
        by_type = minute if isinstance(minute[0], tuple) else (minute,) * len(TRIP_TYPES)
        columns = (lists["registration_fee"], lists["free_km"], lists["km_fee"], *by_type)
        return tuple(tuple(sorted(levels)) for levels in columns)
