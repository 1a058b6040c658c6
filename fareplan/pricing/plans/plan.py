"""A pricing plan. Its parts are declared here, and tables, files and rules follow."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from fareplan.errors import InputError
from fareplan.pricing.plans.distance import MILES, distance_unit, in_miles
from fareplan.pricing.plans.named_prices import Name, WithPrices, parts_of, plain_name
from fareplan.pricing.plans.parts import TRIP_TYPES, Part, Price, prices_of_part
from fareplan.pricing.plans.tariff import (
    ALTERNATIVES,
    FREE_KM,
    PER_DAY,
    PER_HOUR,
    PER_KM,
    PER_MINUTE,
    TIER,
    ByTripType,
    Tariff,
    optional,
)
from fareplan.pricing.plans.week import DAY, HOUR
from fareplan.validation import Amount


def _for_each_trip_type(value: object) -> object:
    if isinstance(value, bool | str):
        raise ValueError("should be a number, or a list of four")
    if isinstance(value, int | float):
        if not 0 <= value <= 1e9:
            raise ValueError("should be a number from 0 to 1000000000")
        return (value,) * len(TRIP_TYPES)
    return value


OneOrFour = Annotated[ByTripType, BeforeValidator(_for_each_trip_type)]


class _Membership(WithPrices):
    name: str | None = optional()
    like: str | None = optional()  # for a new name: the plan of today's that it is a variant of
    registration_fee: Annotated[
        Amount, Part("Registration fee", "money", per_billing_period=True)
    ] = 0.0
    monthly_credit: Annotated[Amount | None, Part("Monthly credit", "money", is_credit=True)] = (
        optional()
    )
    monthly_minimum: Annotated[Amount | None, Part("Monthly minimum", "money")] = optional()


class Plan(Tariff, _Membership):
    """One plan of the price table. `billing/fares.py` says what each part does to a fare.

    The paper's Y, F, L and M are `registration_fee`, `free_km`, `km_fee` and `minute_fee`.
    """

    free_km: Annotated[Amount, FREE_KM] = 0.0
    km_fee: Annotated[Amount, PER_KM] = 0.0
    minute_fee: Annotated[OneOrFour | None, PER_MINUTE] = optional()
    hour_fee: Annotated[OneOrFour | None, PER_HOUR] = optional()
    day_fee: Annotated[OneOrFour | None, PER_DAY] = optional()
    vehicles: dict[Name, Tariff] | None = optional()  # by class, the keys that replace the plan's

    @property
    def prices(self) -> dict[str, float]:
        """Every number that this plan has, by name."""
        return {price.name: value for price, value in self._in_its_units()}

    @property
    def kinds(self) -> dict[str, Price]:
        """What each of `prices` is."""
        return {price.name: price for price, _ in self._in_its_units()}

    @property
    def per_minute(self) -> tuple[float, ...]:
        """The time rate of each trip type, in whichever unit the plan states it."""
        return (
            self.minute_fee
            or tuple(fee / HOUR for fee in self.hour_fee or ())
            or tuple(fee / DAY for fee in self.day_fee or ())
        )

    @property
    def values(self) -> tuple[float, ...]:
        """The paper's seven prices, in the order in which its solvers take them."""
        return (self.registration_fee, self.free_km, self.km_fee, *self.per_minute)

    @property
    def tariffs(self) -> dict[str, Tariff]:
        """By vehicle class, what its trips are billed by. Without classes, the plan under ""."""
        return {name: self.tariff_of(name) for name in self.vehicles or [""]}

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

    def tariff_of(self, vehicle: str) -> Tariff:
        if not (self.vehicles and vehicle):
            return self
        own = {key: value for key, value in self.vehicles[vehicle] if value is not None}
        replaced = {key for keys in ALTERNATIVES if own.keys() & keys for key in keys}
        if "km_bands" not in own:  # a class may keep one half of the plan's tier
            replaced -= set(TIER)
        return self.model_copy(update=dict.fromkeys([*replaced, "vehicles"]) | own)

    def value_of(self, price: Price) -> float | None:
        """As it is billed: a class may take it from the plan, and one rate stands for four."""
        if price.vehicle and price.vehicle not in (self.vehicles or ()):
            return None
        tariff = self.tariff_of(price.vehicle) if price.vehicle else self
        for own, value in tariff.located() if price.vehicle else self._in_its_units():
            types = (own.trip_type, price.trip_type)
            if own.group == price.in_any_class and (None in types or types[0] == types[1]):
                return value
        return None

    def has_the_prices_of(self, other: "Plan") -> bool:
        return self.prices == other.prices

    def with_prices(self, prices: Mapping[str, float]) -> Self:
        """These replace all of the plan's own numbers, and those of its entries that they name."""
        kept = {key: value for key, value in self.repriced(prices) if key not in PARTS}
        return self.model_validate(kept | plan_fields(prices))

    def scaled(self, factor: float) -> Self:
        """With every amount of money moved by the same share."""
        fees = {price.name: value * factor for price, value in self.located() if price.part.is_fee}
        return self.with_prices(self.prices | fees)

    def __hash__(self) -> int:
        """Pydantic's own cannot take `vehicles`."""
        return hash((self.name, *(value for _, value in self.located())))

    def _in_its_units(self) -> Iterator[tuple[Price, float]]:
        """A plan in miles does not list the km that it has by default."""
        if self.mile_fee is None and self.free_miles is None:
            return self.located()
        unused = ("free_km", "km_fee") if self.mile_fee is not None else ("free_km",)
        return (pair for pair in self.located() if pair[1] or pair[0].name not in unused)

    @model_validator(mode="after")
    def _parts_fit(self) -> Self:
        for vehicle, tariff in self.tariffs.items():
            if not tariff.rate_key:
                whose = f" for '{vehicle}'" if vehicle else ""
                raise ValueError(f"needs a 'minute_fee' or an 'hour_fee'{whose}, which may be 0")
            tariff.require_a_whole_tier()
            tariff.require_one_cap_of_each_length()
        if self.vehicles or self.clock_rates or self.offers or self.zone_fees:
            _require_distinct("vehicle classes", list(self.vehicles or ()))
            _require_distinct("prices", [price.name for price, _ in self.located()])
        return self


def _require_distinct(things: str, names: list[str]) -> None:
    plain = list(map(plain_name, names))
    counts = Counter(plain)
    for name, key in zip(names, plain, strict=True):
        if counts[key] > 1:
            raise ValueError(f"has two {things} called '{name}'. Give each a name of its own")


# Those that a plan has directly, outside its entries and vehicle classes.
PARTS = parts_of(Plan)
PRICES = {price.name: price for item in PARTS.items() for price in prices_of_part(*item)}
# The only ones that the paper's model knows.
PAPER_PRICES = {
    name: price
    for name, price in PRICES.items()
    if price.part_name in ("registration_fee", "free_km", "km_fee", "minute_fee")
}


def plan_fields(prices: Mapping[str, float]) -> dict[str, Any]:
    """The fields that hold these of a plan's own prices."""
    fields: dict[str, Any] = {}
    for name, price in PRICES.items():
        if name in prices and price.trip_type is None:
            fields[name] = prices[name]
        elif name in prices:
            fields.setdefault(price.part_name, []).append(prices[name])
    return fields


def prices_in(plans: Sequence[Plan]) -> list[Price]:
    """Those that any of the plans has: the plans' own, and then those of each vehicle class.

    They are labelled in the table's unit of distance, and `Price.as_shown` gives their numbers.
    """
    found = {name: price for plan in plans for name, price in plan.kinds.items()}
    vehicles = list(dict.fromkeys(["", *(name for plan in plans for name in plan.vehicles or ())]))
    keys, places = list(Plan.model_fields), {}
    for plan in plans:
        for vehicle, tariff in {"": plan, **(plan.vehicles or {})}.items():
            for key, price in tariff.prices_by_key(vehicle):
                places[price.name] = vehicles.index(vehicle), keys.index(key)
    kinds = sorted(found.values(), key=lambda price: places[price.name])
    return list(map(in_miles, kinds)) if distance_unit(plans) is MILES else kinds


def price_rows(plans: Sequence[Plan]) -> list[Price]:
    """`prices_in`, with one price for a rate that no plan varies by trip type."""
    kinds, rates = prices_in(plans), defaultdict[tuple[int, str], set[float]](set)
    for p, plan in enumerate(plans):
        for price, value in plan.located():
            rates[p, price.group].add(value)
    varying = {group for (_, group), values in rates.items() if len(values) > 1}
    rows = (k if k.group in varying else replace(k, trip_type=None) for k in kinds)
    return [
        row for row in dict.fromkeys(rows) if row.trip_type is not None or row.group not in varying
    ]


def fee_zones(plans: Iterable[Plan]) -> tuple[str, ...]:
    """The zones that have a fee in any of the plans."""
    tariffs = (tariff for plan in plans for tariff in (plan, *(plan.vehicles or {}).values()))
    fees = (fee for tariff in tariffs for fee in tariff.zone_fees or ())
    return tuple(sorted({zone for fee in fees for zone in fee.zones}))


def plan_names(plans: Sequence[Plan]) -> list[str]:
    """Each plan's own name, or its place in the table."""
    return [plan.name or f"Plan {place}" for place, plan in enumerate(plans, start=1)]


def require_distinct_names(plans: Sequence[Plan]) -> None:
    if not plans or len(set(plan_names(plans))) < len(plans):
        raise InputError("A table needs at least one plan, and a different 'name' for each.")


def table_identity(plans: Iterable[Plan]) -> frozenset[tuple[tuple[str, float], ...]]:
    """Equal for two tables with the same prices, whatever the plans' names and order."""
    return frozenset(tuple(plan.prices.items()) for plan in plans)
