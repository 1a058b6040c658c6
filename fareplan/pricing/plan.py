"""A pricing plan. Its parts are declared here, and tables, files and rules follow."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field

from fareplan.pricing.parts import Part, Price, prices_of_part
from fareplan.validation import Amount, Frozen

ByTripType = Annotated[tuple[Amount, ...], Field(min_length=4, max_length=4)]


def optional() -> Any:
    """The default of a field that a plan may lack. Files then leave the field out."""
    return Field(default=None, exclude_if=lambda value: value is None)


class Plan(Frozen):
    """One plan of the price table. The first four parts are the paper's Y, F, L and M."""

    name: str | None = optional()
    registration_fee: Annotated[Amount, Part("Registration fee", "money", per_billing_period=True)]
    free_km: Annotated[Amount, Part("Free km a trip", "km")]
    km_fee: Annotated[Amount, Part("Per km", "money")]
    minute_fee: Annotated[ByTripType, Part("Per minute", "money", by_trip_type=True)]

    @property
    def prices(self) -> dict[str, float]:
        """Every price that this plan has, by name."""
        found = {}
        for name, price in PRICES.items():
            if (value := getattr(self, price.part_name)) is not None:
                found[name] = value if price.trip_type is None else value[price.trip_type]
        return found

    @property
    def values(self) -> tuple[float, ...]:
        """The paper's seven prices, in the order in which its solvers take them."""
        return (self.registration_fee, self.free_km, self.km_fee, *self.minute_fee)

    @classmethod
    def of(cls, values: Sequence[float], name: str | None = None) -> Self:
        """The inverse of `values`."""
        fee, free_km, km_fee, *minute_fee = values
        return cls(
            name=name,
            registration_fee=fee,
            free_km=free_km,
            km_fee=km_fee,
            minute_fee=tuple(minute_fee),
        )

    def has_the_prices_of(self, other: "Plan") -> bool:
        return self.prices == other.prices


PARTS = {
    name: declared
    for name, field in Plan.model_fields.items()
    for declared in field.metadata
    if isinstance(declared, Part)
}
PRICES = {price.name: price for item in PARTS.items() for price in prices_of_part(*item)}
# Those that every plan has, and the only ones that the paper's model knows.
PAPER_PRICES = {
    name: price
    for name, price in PRICES.items()
    if price.part_name in ("registration_fee", "free_km", "km_fee", "minute_fee")
}


def plan_fields(prices: Mapping[str, float]) -> dict[str, Any]:
    """The inverse of `Plan.prices`: what to validate as a plan."""
    fields: dict[str, Any] = {}
    for name, price in PRICES.items():
        if name in prices and price.trip_type is None:
            fields[name] = prices[name]
        elif name in prices:
            fields.setdefault(price.part_name, []).append(prices[name])
    return fields


def prices_in(plans: Iterable[Plan]) -> list[Price]:
    """Those that any of the plans has."""
    names = {name for plan in plans for name in plan.prices}
    return [price for name, price in PRICES.items() if name in names]


def plan_names(plans: Sequence[Plan]) -> list[str]:
    """Each plan's own name, or its place on the menu."""
    return [plan.name or f"Plan {place}" for place, plan in enumerate(plans, start=1)]


def menu_identity(plans: Iterable[Plan]) -> frozenset[tuple[tuple[str, float], ...]]:
    """Equal for two menus with the same prices, whatever the plans' names and order."""
    return frozenset(tuple(plan.prices.items()) for plan in plans)
