"""Columns that are called by the name of a price, such as `day_cap` or `Van.night.hour_fee`."""

import re
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from fareplan.errors import InputError, did_you_mean
from fareplan.files.tables import column_key
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.parts import TRIP_TYPES, without_trip_type
from fareplan.pricing.plans.plan import PARTS, PRICES

Fields = dict[str, Any]  # a plan, a vehicle class or an entry, as the settings have it

_OF_ENTRIES = ("price", "fee")
_KEYS = {column_key(name): name for name in (*PARTS, *PRICES)}
_NAMED_LISTS = ("clock_rates", "offers", "zone_fees")
# The lists whose entries are told apart by a number: that number's key, and the price's.
_NUMBERED_LISTS = {"caps": ("hours", "price"), "km_bands": ("from_km", "km_fee")}


@dataclass(frozen=True)
class PriceColumn:
    title: str
    scope: str  # what stands before the last dot: a vehicle class, an entry, or both
    key: str
    trip_type: int | None = None
    number: float | None = None  # a cap's hours, or the km at which a band starts

    @classmethod
    def called(cls, title: str) -> "PriceColumn | None":
        words = re.sub(r"[\s_-]+", "_", title.strip().casefold())
        if cap := re.fullmatch(r"(?:(.+)\.)?_?cap_?(\d+)_?(h|min)", words):
            hours = int(cap[2]) / (1 if cap[3] == "h" else 60)
            return cls(title, _scope(title, cap[1]), "caps", number=hours)
        if band := re.fullmatch(r"(?:(.+)\.)?_?km_fee_from_(\d+(?:[_.]\d+)?)", words):
            from_km = float(band[2].replace("_", "."))
            return cls(title, _scope(title, band[1]), "km_bands", number=from_km)
        scope, _, last = ("", "", title) if column_key(title) in _KEYS else title.rpartition(".")
        if scope and column_key(last) in _OF_ENTRIES:
            return cls(title, scope.strip(), column_key(last))
        name = _KEYS.get(column_key(last))
        return cls(title, scope.strip(), *without_trip_type(name)) if name else None

    @property
    def identity(self) -> tuple[object, ...]:
        return _plain(self.scope), self.key, self.trip_type, self.number

    @property
    def order(self) -> tuple[int, bool]:
        """A class starts from what the plan has, and one trip type from the rate for all."""
        return self.scope.count(".") + bool(self.scope), self.trip_type is not None

    def put(self, plan: Fields, value: float) -> object:
        """Returns the value that it replaces, if any."""
        holder, key = _holder(plan, self), self.key
        inherited = plan if any(holder is own for own in _classes(plan).values()) else {}
        if key in _NUMBERED_LISTS:
            number, price = _NUMBERED_LISTS[key]
            own = _entries(holder, key)
            entries = holder[key] = own or deepcopy(_entries(inherited, key))
            if not (same := [entry for entry in entries if entry.get(number) == self.number]):
                entries += (same := [{number: self.number}])
            before, same[0][price] = same[0].get(price), value
            return before if own else None
        before = holder.get(key)
        if self.trip_type is None:
            holder[key] = value
            return before
        rates: Any = holder.get(key, inherited.get(key))
        is_four = isinstance(rates, list) and len(rates) == len(TRIP_TYPES)
        holder[key] = list(rates) if is_four else [rates] * len(TRIP_TYPES)
        replaced, holder[key][self.trip_type] = holder[key][self.trip_type], value
        return None if before is None else replaced


def scopes_in(plan: Fields) -> dict[str, Fields]:
    """Its vehicle classes and its named entries, each under the name that its prices start with."""
    found = dict(_named_entries(plan, ""))
    for name, own in _classes(plan).items():
        found |= {name: own, **dict(_named_entries(own, f"{name}."))}
    return found


def _holder(plan: Fields, column: PriceColumn) -> Fields:
    if not column.scope:
        return plan
    for name, own in _classes(plan).items():  # a class takes the lists that it lacks from the plan
        for key in (key for key in _NAMED_LISTS if key in plan and key not in own):
            paths = (path for path, _ in _named_entries({key: plan[key]}, f"{name}."))
            if _plain(column.scope) in map(_plain, paths):
                own[key] = deepcopy(plan[key])
    scopes = scopes_in(plan)
    for name, holder in scopes.items():
        if _plain(name) == _plain(column.scope):
            return holder
    raise InputError(
        f"the column '{column.title}' is a price of '{column.scope}', which this plan does not "
        f"have.{did_you_mean(column.scope, scopes, 0.7)} A vehicle class, clock rate, offer or "
        "zone fee is listed in the column 'vehicles', 'clock_rates', 'offers' or 'zone_fees', as "
        "in the settings."
    )


def _named_entries(holder: Fields, prefix: str) -> Iterator[tuple[str, Fields]]:
    for entry in (entry for key in _NAMED_LISTS for entry in _entries(holder, key)):
        path = f"{prefix}{entry.get('name')}"
        yield path, entry
        yield from _named_entries(entry, f"{path}.")


def _entries(holder: Fields, key: str) -> list[Fields]:
    entries = holder.get(key, [])
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise InputError(f"'{key}' should be a list of entries, such as [{{ ... }}, {{ ... }}].")
    return entries


def _classes(plan: Fields) -> dict[str, Fields]:
    classes = plan.get("vehicles", {})
    if not (isinstance(classes, dict) and all(isinstance(own, dict) for own in classes.values())):
        raise InputError("'vehicles' should be written as { City = {}, Van = { day_cap = 75 } }.")
    return classes


def _scope(title: str, found: str | None) -> str:
    """In the title's own spelling."""
    return ".".join(title.split(".")[: found.count(".") + 1]).strip() if found else ""


def _plain(path: str) -> str:
    return ".".join(map(plain_name, path.split(".")))
