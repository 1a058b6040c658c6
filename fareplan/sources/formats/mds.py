"""The trips of the Mobility Data Specification, rewritten as one table with a row for a rental."""

import itertools
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from fareplan.files.tables import TextTable, column_key
from fareplan.settings.source import Columns, Reading
from fareplan.sources.formats.archives import JSON_SUFFIXES
from fareplan.sources.formats.json_records import (
    Record,
    fields_of,
    head_of,
    is_json,
    records_of,
    saved_table,
)
from fareplan.sources.questions import NotTripData

COLUMNS = Columns(
    start="start_time",
    end="end_time",
    duration="duration",
    distance="distance",
    start_lat="start_location.lat",
    start_lon="start_location.lng",
    end_lat="end_location.lat",
    end_lon="end_location.lng",
    booking="trip_id",
    amount="actual_cost",
)
UNITS = {"duration": "seconds", "distance": "metres"}
_NO_CUSTOMER = {"empty", "maintenance", "rebalance", "reservation", "testing"}  # of trip_type
_COSTS = ("actualcost", "standardcost")
# The currencies of ISO 4217 whose smallest unit is not a hundredth.
_DECIMALS = {
    code: decimals
    for decimals, codes in {
        0: "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX UYI VND VUV XAF XOF XPF",
        3: "BHD IQD JOD KWD LYD OMR TND",
        4: "CLF UYW",
    }.items()
    for code in codes.split()
}
_key = lru_cache(1024)(column_key)

Trip = dict[str, Any]  # by column key


def is_mds(name: str, path: Path, reading: Reading) -> bool:
    """An hour without trips counts, which some feeds save as a file with nothing in it."""
    head = head_of(path)
    if not head.strip():
        return name.lower().endswith(JSON_SUFFIXES) and not any(records_of(name, path, reading))
    if not (is_json(path) and re.search(r'"(trips|start_location|route)"\s*:|^\s*\[\s*\]', head)):
        return False
    # Telling it by its first lines saves reading a large feed twice.
    if all(f'"{key}"' in head for key in ("provider_id", "trip_id", "start_location", "lng")):
        return True
    try:
        first = list(itertools.islice(records_of(name, path, reading), 100))
    except NotTripData:
        return False
    return not first or any(map(_is_trip, first))


def has_journeys(path: Path) -> bool:
    return re.search(r'"journey_id"\s*:\s*"', head_of(path)) is not None


def _is_trip(record: Record) -> bool:
    """Other exports have a `start_location` too, and their units are not the specification's."""
    has_ids = "provider_id" in record or "device_id" in record
    if isinstance(record.get("start_location"), dict):
        is_timed = isinstance(record.get("start_time"), int | float)
        has_sizes = "duration" in record and "distance" in record
        return ("provider_id" in record and "start_time" in record) or (is_timed and has_sizes)
    return has_ids and "route" in record and "trip_duration" in record


@dataclass
class Feed:
    """Makes one table of a feed's trips, and notes what it met on the way."""

    reading: Reading
    _fields: set[str] = field(default_factory=set)
    _types: Counter[str] = field(default_factory=Counter)
    _currencies: set[str] = field(default_factory=set)
    _trips_joined: int = 0
    _journeys: int = 0
    _failures: int = 0

    def as_table(self, records: Iterable[Record], scratch: Path) -> TextTable:
        reading = self.reading
        named = [*reading.keep, *reading.drop, *(title for _, title in reading.columns if title)]
        own = [*(title for _, title in COLUMNS if title), "trip_type"]
        further = sorted({title for title in named if _key(title) not in map(_key, own)})
        keys = [_key(title) for title in (*own, *further)]
        rentals = map(self._in_whole_currency, self._rentals(records, keys))
        table = saved_table(own, ([rental.get(key) for key in keys] for rental in rentals), scratch)
        # A field that no trip has gets no name, so that the setting which names it is refused.
        titles = [t if _key(t) in self._fields or not self._fields else "" for t in further]
        return TextTable(table.body, (*own, *titles), ",", guessed_encoding=False)

    @property
    def staff_types(self) -> tuple[str, ...]:
        """The values of trip_type that carry no customer, unless the settings decide on them."""
        if "triptype" in map(_key, self.reading.keep):
            return ()
        dropped = (
            values for title, values in self.reading.drop.items() if _key(title) == "triptype"
        )
        named = {value.lower() for values in dropped for value in values}
        return tuple(sorted(kind for kind in self._types if _is_staff(kind) and kind not in named))

    @property
    def warnings(self) -> Iterator[str]:
        if staff := self.staff_types:
            yield (
                f"Trips with trip_type = {json.dumps(staff)} carry no customer, so "
                f"{sum(self._types[kind] for kind in staff):,} are left out, as if by "
                "'source.drop'. To count them, list the types that you want in 'source.keep'."
            )
        if self._journeys:
            yield (
                f"{self._trips_joined:,} trips share a journey_id with others, and are read as "
                f"{self._journeys:,} rentals, each from its first start to its last end."
            )
        if len(self._currencies) > 1:
            yield (
                f"Its costs are in {' and '.join(sorted(self._currencies))}, and are not "
                "converted. Choose one currency with 'source.keep'."
            )
        if self._failures:
            yield (
                f"It holds failed replies among its trips, {self._failures:,} in all. Their trips "
                "are missing: fetch them again."
            )

    def _rentals(self, records: Iterable[Record], keys: Sequence[str]) -> Iterator[Trip]:
        """In the car-share mode a rental is a journey, with a trip for each start of the engine."""
        journeys: dict[tuple[object, ...], dict[object, Trip]] = {}
        kept = (*keys, "currency")
        for record in records:
            if not record.keys() & {"trip_id", "start_time"}:
                self._failures += 1
                continue
            trip = {_key(title): value for title, value in fields_of(_as_version_2(record))}
            self._fields.update(trip)
            kind = trip["triptype"] = str(trip.get("triptype", "")).strip().lower()
            journey = str(trip.get("journeyid", "")).strip("0- ")  # all zeros is no id
            is_timed = all(isinstance(trip.get(k), int | float) for k in ("starttime", "endtime"))
            # The trips of a shared ride have a journey in common, and each its own customer.
            if journey and is_timed and kind != "shared":
                whose = (trip["journeyid"], trip.get("deviceid"), _is_staff(kind) and kind)
                which = (trip.get("tripid"), trip["starttime"])  # replies may overlap
                journeys.setdefault(whose, {})[which] = {k: trip[k] for k in kept if k in trip}
            else:
                self._types[kind] += 1
                yield trip
        for trips in journeys.values():
            rental, *others = trips.values()
            if others:
                rental = _joined(list(trips.values()))
                self._trips_joined += len(trips)
                self._journeys += 1
            self._types[rental["triptype"]] += 1
            yield rental

    def _in_whole_currency(self, trip: Trip) -> Trip:
        currency = str(trip.get("currency", "")).strip().upper()
        decimals = _DECIMALS.get(currency, 2)
        for key in filter(_is_money, trip):
            with suppress(ValueError, OverflowError):
                amount = f"{float(trip[key]) / 10**decimals:.4f}"
                trip[key] = amount.replace(".", self.reading.decimal_mark or ".")
                self._currencies.update([currency] if currency else [])
        return trip


def _is_staff(trip_type: str) -> bool:
    return bool(trip_type) and set(trip_type.split()) <= _NO_CUSTOMER


def _is_money(key: str) -> bool:
    return key in _COSTS or key.startswith("fareattributes")


def _joined(trips: list[Trip]) -> Trip:
    """The time parked between the trips is rented time too, so the stamps give the duration."""
    first = min(trips, key=lambda trip: trip["starttime"])
    last = max(trips, key=lambda trip: trip["endtime"])
    rental = {key: value for trip in (*trips, first) for key, value in trip.items()}
    for key in list(rental):
        if key.startswith("end"):
            rental[key] = last.get(key)
        elif key == "distance" or _is_money(key):
            with suppress(ValueError):
                rental[key] = sum(float(trip.get(key, 0)) for trip in trips)
    rental.pop("duration", None)
    return {key: value for key, value in rental.items() if value is not None}


def _as_version_2(record: Record) -> Record:
    """Before 2.0, a trip had a route in place of its two ends, and other names for its size."""
    if "route" not in record or "start_location" in record:
        return record
    ends = {}
    with suppress(LookupError, TypeError, ValueError):
        for name, at in (("start_location", 0), ("end_location", -1)):
            lng, lat, *_ = record["route"]["features"][at]["geometry"]["coordinates"]
            ends[name] = {"lat": lat, "lng": lng}
    sizes = {name: record.get(f"trip_{name}") for name in ("duration", "distance")}
    return record | ends | sizes
