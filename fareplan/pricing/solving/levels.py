"""The levels that the paper's prices may take."""

from typing import Annotated

from pydantic import AfterValidator, Discriminator, Field, Tag

from fareplan.pricing.plans.plan import PAPER_PRICES
from fareplan.validation import Amount, Frozen

LevelsByPrice = dict[str, tuple[float, ...]]  # ascending, for each of the paper's prices in order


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

    def by_price(self, own: PlanLevels | None = None) -> LevelsByPrice:
        by_part = self.model_dump() | (own.model_dump(exclude_none=True) if own else {})
        found = {}
        for name, price in PAPER_PRICES.items():
            levels = by_part[price.part_name]
            is_by_trip_type = isinstance(levels[0], tuple)
            found[name] = tuple(sorted(levels[price.trip_type] if is_by_trip_type else levels))
        return found

    def grid(self, own: PlanLevels | None = None) -> tuple[tuple[float, ...], ...]:
        """In the order of `Plan.values`."""
        return tuple(self.by_price(own).values())
