"""How the numbers of a nested tariff are listed and replaced, each under one flat name."""

import unicodedata
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, StringConstraints, model_validator

from fareplan.pricing.plans.parts import Part, Price
from fareplan.pricing.plans.wrong_keys import how_to_write
from fareplan.validation import Frozen


def _as_text(value: object) -> object:
    return str(value) if type(value) is int else value


Name = Annotated[
    str, StringConstraints(strip_whitespace=True, min_length=1), BeforeValidator(_as_text)
]


class WithPrices(Frozen):
    """Its numbers are the fields that are annotated with a `Part`, and those of its entries."""

    def located(self, vehicle: str = "", *within: str) -> Iterator[tuple[Price, float]]:
        """Every number in it."""
        parts = parts_of(type(self))
        for key, value in vars(self).items():
            if value is None:
                continue
            if key in parts and isinstance(value, tuple):
                for t, each in enumerate(value):
                    yield _price(type(self), key, t, vehicle, within), each
            elif key in parts:
                yield _price(type(self), key, None, vehicle, within), value
            elif _has_entries(value):
                for entry in value:
                    yield from entry.located(vehicle, *within)
            elif isinstance(value, dict):
                for name, own in value.items():
                    yield from own.located(name)

    def prices_by_key(self, vehicle: str) -> Iterator[tuple[str, Price]]:
        """Each price outside the vehicle classes, with the key that it stands under."""
        for key, value in self:
            if value is not None and not isinstance(value, dict):
                alone = self.model_copy(update=dict.fromkeys(vars(self)) | {key: value})
                yield from ((key, price) for price, _ in alone.located(vehicle))

    def repriced(self, prices: Mapping[str, float], vehicle: str = "", *within: str) -> Self:
        """With the given values for those of its numbers that have one. It is not checked."""
        parts, changes = parts_of(type(self)), dict[str, Any]()
        for key, value in vars(self).items():
            if value is None:
                continue
            if key in parts and isinstance(value, tuple):
                names = (
                    _price(type(self), key, t, vehicle, within).name for t in range(len(value))
                )
                changes[key] = tuple(map(prices.get, names, value))
            elif key in parts:
                changes[key] = prices.get(
                    _price(type(self), key, None, vehicle, within).name, value
                )
            elif _has_entries(value):
                changes[key] = tuple(entry.repriced(prices, vehicle, *within) for entry in value)
            elif isinstance(value, dict):
                changes[key] = {name: own.repriced(prices, name) for name, own in value.items()}
        return self.model_copy(update=changes)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """It prints only the parts that it has."""
        return (pair for pair in super().__repr_args__() if pair[1] is not None)

    @model_validator(mode="before")
    @classmethod
    def _no_key_for_another_part(cls, fields: object) -> object:
        for key in fields if isinstance(fields, dict) else ():
            if key not in cls.model_fields and (how := how_to_write(str(key))):
                raise ValueError(f"has the unknown key '{key}'. That part is written as {how}")
        return fields


class Named(WithPrices):
    """An entry whose name is part of its prices' names."""

    name: Name

    def located(self, vehicle: str = "", *within: str) -> Iterator[tuple[Price, float]]:
        return super().located(vehicle, *within, self.name)

    def repriced(self, prices: Mapping[str, float], vehicle: str = "", *within: str) -> Self:
        return super().repriced(prices, vehicle, *within, self.name)


class WithOnePrice(WithPrices):
    """A cap or a band. Its price is named after the length or the distance that it is for."""

    price_field: ClassVar[str]

    @property
    @abstractmethod
    def key(self) -> str: ...

    @property
    @abstractmethod
    def part(self) -> Part: ...

    def located(self, vehicle: str = "", *within: str) -> Iterator[tuple[Price, float]]:
        yield Price(self.key, self.part, None, vehicle, within), getattr(self, self.price_field)

    def repriced(self, prices: Mapping[str, float], vehicle: str = "", *within: str) -> Self:
        ((price, value),) = self.located(vehicle, *within)
        return self.model_copy(update={self.price_field: prices.get(price.name, value)})


@cache
def parts_of(holder: type[WithPrices]) -> dict[str, Part]:
    return {
        name: declared
        for name, field in holder.model_fields.items()
        for declared in field.metadata
        if isinstance(declared, Part)
    }


@lru_cache(4096)
def _price(
    holder: type[WithPrices], key: str, t: int | None, vehicle: str, within: tuple[str, ...]
) -> Price:
    return Price(key, parts_of(holder)[key], t, vehicle, within)


def _has_entries(value: object) -> bool:
    return isinstance(value, tuple) and bool(value) and isinstance(value[0], WithPrices)


def plain_name(text: str) -> str:
    """Names of plans, vehicle classes and zones match whatever their case and spacing."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
