"""JSON as a table: a list of objects, bare or inside a wrapper, or one object on each line."""

import csv
import itertools
import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from fareplan.errors import InputError
from fareplan.files.tables import TextTable, open_bytes, too_large
from fareplan.files.text import LEGACY_BYTES, evident_encoding
from fareplan.settings.source import Reading
from fareplan.sources.questions import NotTripData

Record = dict[str, Any]

_HEAD = 1 << 16
_MOST_FIELDS = 1000
_DEEPEST = 4  # of the wrappers around a list, and of the objects in a record
_BETWEEN_VALUES = re.compile(r"[\s,\x1a\x1e\ufeff]*")
_USUAL_LISTS = ("trips", "bookings", "rentals", "rides", "data", "results", "items", "records")
# MongoDB wraps dates and long numbers, as in {"$date": "2025-05-01T07:17:33Z"}.
_TYPE_MARK = "$"


def head_of(path: Path) -> str:
    try:
        with open_bytes(path) as file:
            head = file.read(_HEAD)
    except (OSError, InputError):
        return ""
    return head.decode(evident_encoding(head) or "utf-8", "ignore").lstrip("\ufeff")


def is_json(path: Path) -> bool:
    return re.match(r'[\s\x1e]*(\{\s*["}]|\[\s*[{\]])', head_of(path)) is not None


def records_of(name: str, path: Path, reading: Reading) -> Iterator[Record]:
    """Raises `NotTripData` for JSON that holds no list at all, such as a server's error."""
    try:
        documents = _documents(_text(name, path, reading))
        first = list(itertools.islice(documents, 2))
        for document in itertools.chain(first, documents):
            is_alone = len(first) == 1
            if (listed := _list_in(document, is_alone)) is not None:
                yield from listed
            elif is_alone or not isinstance(document, dict):
                raise NotTripData(
                    f"{name}: this JSON holds no list of trips. Give a list with an object for "
                    "each trip, or one object on each line."
                )
            else:
                yield document
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}: not valid JSON in line {error.lineno:,}; it may be cut off. Copy it again, "
            "or mend that line."
        ) from None
    except (MemoryError, RecursionError):
        raise InputError(
            f"{name}: this JSON is too large or too deeply nested to read. Split it, or export "
            "it as CSV."
        ) from None


def as_table(name: str, path: Path, reading: Reading, scratch: Path) -> TextTable:
    """A column for each field that any record has, with names such as `start.station`."""
    titles: dict[str, None] = {}
    with (scratch / "ragged.csv").open("w+", encoding="utf-8", errors="replace") as ragged:
        for record in records_of(name, path, reading):
            cells = dict(fields_of(record))
            titles |= dict.fromkeys(cells)
            if len(titles) > _MOST_FIELDS:
                raise NotTripData(f"{name}: its objects have over {_MOST_FIELDS:,} fields.")
            ragged.write(json.dumps([cells.get(title) for title in titles]) + "\n")
        if not titles:
            raise NotTripData(f"{name}: this JSON holds no trips.")
        ragged.seek(0)
        rows = (row + [None] * (len(titles) - len(row)) for row in map(json.loads, ragged))
        table = saved_table(titles, rows, scratch)
    (scratch / "ragged.csv").unlink()
    return table


def saved_table(
    titles: Iterable[str], rows: Iterable[Iterable[object]], scratch: Path
) -> TextTable:
    with (scratch / "body.csv").open("w", encoding="utf-8", errors="replace", newline="") as body:
        csv.writer(body, lineterminator="\n").writerows(rows)
    return TextTable(scratch / "body.csv", tuple(titles), ",", guessed_encoding=False)


def fields_of(record: Record, path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """Lists of objects, such as a route, are no part of the table."""
    for key, value in record.items():
        here = path if key.startswith(_TYPE_MARK) and path else (*path, key)
        if isinstance(value, dict):
            yield from fields_of(value, here) if len(path) < _DEEPEST else ()
        elif isinstance(value, list):
            if not any(isinstance(each, dict | list) for each in value):
                yield ".".join(here), _on_one_line(" ".join(map(str, value)))
        elif value is not None:
            yield ".".join(here), _on_one_line(value) if isinstance(value, str) else value


def _on_one_line(text: str) -> str:
    return text if text.isprintable() else re.sub(r"[\x00-\x1f]+", " ", text)


def _text(name: str, path: Path, reading: Reading) -> str:
    content = bytearray()
    with open_bytes(path, name) as file:
        while chunk := file.read(1 << 20):
            content += chunk
            if len(content) > reading.most_bytes:
                raise too_large(name, reading.most_bytes)
    encoding = evident_encoding(bytes(content[:4096])) or reading.encoding or "utf-8"
    return content.decode(encoding, LEGACY_BYTES)


def _documents(text: str) -> Iterator[Any]:
    decoder, at = json.JSONDecoder(strict=False), 0
    while (gap := _BETWEEN_VALUES.match(text, at)) and gap.end() < len(text):
        document, at = decoder.raw_decode(text, gap.end())
        yield document


def _list_in(document: Any, is_alone: bool, depth: int = 0) -> list[Record] | None:
    """One of several documents is a record itself, unless it has a list under a usual name."""
    if isinstance(document, list):
        return document if all(isinstance(each, dict) for each in document) else None
    if not isinstance(document, dict) or depth > _DEEPEST:
        return None
    lists = {
        key: found
        for key, inner in document.items()
        if (is_alone or key in _USUAL_LISTS)
        and (found := _list_in(inner, is_alone, depth + 1)) is not None
        and key != "errors"
    }
    has_failed = document.get("error") or document.get("errors")
    if not lists or (has_failed and not any(lists.values())):
        return None
    if "trips" in lists:
        return lists["trips"]
    # A booking's own `items` do not make it a page.
    if not is_alone and any(re.search("start|begin|pickup", key, re.I) for key in document):
        return None
    return lists[max(lists, key=lambda key: (key in _USUAL_LISTS, len(lists[key])))]
