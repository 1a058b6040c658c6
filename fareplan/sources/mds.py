"""The trips of the Mobility Data Specification 2.0, rewritten as one table."""

import csv
import json
import re
import zlib
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from fareplan.errors import InputError
from fareplan.files.tables import TextTable, column_key, open_bytes, too_large
from fareplan.files.text import evident_encoding
from fareplan.settings.source import Columns, Reading
from fareplan.sources.content import Column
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
UNITS = {"duration": "seconds", "distance": "metres", "amount": "cents"}
_NO_DEMAND = ("rebalance", "maintenance", "empty")  # values of trip_type
_HEAD = 1 << 16
_key = lru_cache(1024)(column_key)


def is_json(path: Path) -> bool:
    return re.match(r'\s*(\{\s*["}]|\[\s*[{\]])', _head(path)) is not None


def is_an_empty_hour(path: Path) -> bool:
    """Some feeds save an hour without trips as a file with nothing in it."""
    return path.suffix.lower() == ".json" and not path.stat().st_size


def has_trips(path: Path) -> bool:
    return is_json(path) and re.search(r'"trips"\s*:\s*\[', _head(path)) is not None


def as_table(
    files: Sequence[tuple[str, Path]], also: Collection[str], scratch: Path, most_bytes: float
) -> TextTable:
    """All the files' trips, by each file's name. `also` are further fields that settings name."""
    own = [*(title for _, title in COLUMNS if title), "trip_type"]
    further = sorted({title for title in also if _key(title) not in map(_key, own)})
    keys, seen = [_key(title) for title in (*own, *further)], set[str]()
    with (scratch / "body.csv").open("w", encoding="utf-8", errors="replace", newline="") as body:
        writer = csv.writer(body, lineterminator="\n")
        for name, path in files:
            for trip in _trips(name, path, most_bytes):
                cells = dict(_cells(trip))
                seen.update(cells)
                writer.writerow([cells.get(key, "") for key in keys])
    # A field that no trip has gets no name, so that the setting which names it is refused.
    titles = [title if _key(title) in seen or not seen else "" for title in further]
    return TextTable(scratch / "body.csv", (*own, *titles), ",", guessed_encoding=False)


def warnings(columns: Sequence[Column], reading: Reading) -> list[str]:
    (kinds,) = (set(column.values) for column in columns if column.title == "trip_type")
    found = sorted(kinds.intersection(_NO_DEMAND))
    if not found or "triptype" in map(_key, (*reading.keep, *reading.drop)):
        return []
    return [
        "Some trips are the operator's own, and count as demand. To leave them out, set "
        f"'source.drop' to {{ trip_type = {json.dumps(found)} }}."
    ]


def _head(path: Path) -> str:
    try:
        with open_bytes(path) as file:
            head = file.read(_HEAD)
    except (OSError, EOFError, zlib.error):
        return ""
    return head.decode(evident_encoding(head) or "utf-8", "ignore").lstrip("\ufeff")


def _trips(name: str, path: Path, most_bytes: float) -> list[dict[str, Any]]:
    try:
        with open_bytes(path) as file:
            content = bytearray()
            while (chunk := file.read(1 << 24)) and len(content) <= most_bytes:
                content += chunk
        if len(content) > most_bytes:
            raise too_large(name, most_bytes)
        document = json.loads(content) if content.strip() else {"trips": []}
    except InputError:
        raise
    except (ValueError, RecursionError, EOFError, zlib.error):
        raise InputError(f"{name}: not valid JSON; it may be cut off. Copy it again.") from None
    wrapped = document.get("data", document) if isinstance(document, dict) else document
    trips = wrapped.get("trips") if isinstance(wrapped, dict) else wrapped
    if not isinstance(trips, list) or not _are_mds_trips(trips):
        raise NotTripData(
            f"{name}: this JSON is not the trips of the Mobility Data Specification 2.0, which "
            "have a start_time and a start_location. Export other trips as CSV."
        )
    return list(trips)


def _are_mds_trips(trips: list[Any]) -> bool:
    are_objects = all(isinstance(trip, dict) for trip in trips)
    return are_objects and (not trips or any("start_location" in trip for trip in trips))


def _cells(value: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, inner in value.items():
        if isinstance(inner, dict):
            yield from _cells(inner, prefix + key)
        else:
            cell = " ".join(map(str, inner)) if isinstance(inner, list) else inner
            yield _key(prefix + key), cell
