"""A pricing plan. Its parts are declared here, and tables, files and rules follow."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from fareplan.pricing.parts import TRIP_TYPES, Part, Price, prices_of_part
from fareplan.validation import Amount, Frozen, Positive


def _for_each_trip_type(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("should be a number, or a list of four")
    if isinstance(value, int | float):
        if not 0 <= value <= 1e9:
            raise ValueError("should be a number from 0 to 1000000000")
        return (value,) * len(TRIP_TYPES)
    return value


ByTripType = Annotated[tuple[Amount, ...], Field(min_length=4, max_length=4)]
OneOrFour = Annotated[ByTripType, BeforeValidator(_for_each_trip_type)]


def optional() -> Any:
    """The default of a field that a plan may lack. Files then leave the field out."""
    return Field(default=None, exclude_if=lambda value: value is None)


class Plan(Frozen):
    """One plan of the price table. `pricing.fares` says what each part does to a trip's fare.

    The paper's Y, F, L and M are `registration_fee`, `free_km`, `km_fee` and `minute_fee`.
    """

    name: str | None = optional()
    like: str | None = optional()  # for a new name: the plan of today's that it is a variant of
    registration_fee: Annotated[
        Amount, Part("Registration fee", "money", per_billing_period=True)
    ] = 0.0
    trip_fee: Annotated[Amount | None, Part("Per trip", "money")] = optional()
    free_km: Annotated[Amount, Part("Free km a trip", "km")] = 0.0
    km_fee: Annotated[Amount, Part("Per km", "money")] = 0.0
    tier_km: Annotated[Amount | None, Part("Km tier starts at", "km")] = optional()
    tier_km_fee: Annotated[Amount | None, Part("Per km beyond the tier", "money")] = optional()
    minute_fee: Annotated[OneOrFour | None, Part("Per minute", "money", by_trip_type=True)] = (
        optional()
    )
    hour_fee: Annotated[OneOrFour | None, Part("Per hour", "money", by_trip_type=True)] = optional()
    hour_cap: Annotated[Positive | None, Part("Hour cap", "money", is_cap=True)] = optional()
    day_cap: Annotated[Positive | None, Part("Day cap", "money", is_cap=True)] = optional()
    minimum_fare: Annotated[Amount | None, Part("Minimum fare", "money")] = optional()

    @property
    def prices(self) -> dict[str, float]:
        """Every price that this plan has, by name."""
        found = {}
        for name, price in PRICES.items():
            if (value := getattr(self, price.part_name)) is not None:
                found[name] = value if price.trip_type is None else value[price.trip_type]
        return found

    @property
    def per_minute(self) -> tuple[float, ...]:
        """The time rate of each trip type, whether the plan states it by the minute or the hour."""
        return self.minute_fee or tuple(fee / 60 for fee in self.hour_fee or ())

    @property
    def values(self) -> tuple[float, ...]:
        """The paper's seven prices, in the order in which its solvers take them."""
        return (self.registration_fee, self.free_km, self.km_fee, *self.per_minute)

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

    def with_prices(self, prices: Mapping[str, float]) -> Self:
        """The same plan, with these in place of all its prices."""
        return self.model_validate({"name": self.name, "like": self.like, **plan_fields(prices)})

    def scaled(self, factor: float) -> Self:
        """With every amount of money moved by the same share."""
        fees = {n: value * factor for n, value in self.prices.items() if PRICES[n].part.is_fee}
        return self.with_prices(self.prices | fees)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        if self.minute_fee and self.hour_fee:
            raise ValueError("has both 'minute_fee' and 'hour_fee'. Keep one time rate")
        if not (self.minute_fee or self.hour_fee):
            raise ValueError("needs a 'minute_fee' or an 'hour_fee', which may be 0")
        if self.tier_km is not None and self.tier_km_fee is None:
            raise ValueError("has a 'tier_km' without its rate, 'tier_km_fee'")
        if self.tier_km is None and self.tier_km_fee is not None:
            raise ValueError("has a 'tier_km_fee' without the km that it starts at, 'tier_km'")
        return self


PARTS = {
    name: declared
    for name, field in Plan.model_fields.items()
    for declared in field.metadata
    if isinstance(declared, Part)
}
PRICES = {price.name: price for item in PARTS.items() for price in prices_of_part(*item)}
# The only ones that the paper's model knows.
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
