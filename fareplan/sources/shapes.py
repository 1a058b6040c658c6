"""Zone shapes, from a shapefile (zipped or not) or GeoJSON."""

import io
import json
import struct
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import shapefile

from fareplan.errors import InputError
from fareplan.files.tables import column_key
from fareplan.files.text import read_bytes, read_text
from fareplan.sources.zones import ID_KEYS, NAME_KEYS, first_of, zone_id

Ring = list[tuple[float, float]]  # a station is a ring of one point


@dataclass(frozen=True)
class Shapes:
    rings: dict[str, list[Ring]]
    names: dict[str, str]


def read_shapes(path: Path) -> Shapes:
    shapes = Shapes({}, {})
    try:
        for feature in _features(path):
            facts = {column_key(key): value for key, value in (feature["properties"] or {}).items()}
            facts = ({"id": feature["id"]} if "id" in feature else {}) | facts
            id_key = first_of(ID_KEYS, list(facts)) or first_of(NAME_KEYS, list(facts))
            if id_key is None:
                raise InputError(
                    f"{path}: each shape needs its zone's id in a property called id, zone_id or "
                    "LocationID. Check 'source.zone_shapes'."
                )
            zone = zone_id(facts[id_key])
            shapes.rings.setdefault(zone, []).extend(
                _rings((feature["geometry"] or {}).get("coordinates", []))
            )
            if name_key := first_of([key for key in NAME_KEYS if key != id_key], list(facts)):
                shapes.names[zone] = str(facts[name_key])
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        struct.error,
        zipfile.BadZipFile,
        shapefile.ShapefileException,
    ):
        raise InputError(
            f"{path}: not a readable shapefile or GeoJSON. Check 'source.zone_shapes'."
        ) from None
    return shapes


def _features(path: Path) -> list[dict[str, Any]]:
    if read_bytes(path, 2) == b"PK":
        with zipfile.ZipFile(path) as archive:
            members = {name.lower(): name for name in archive.namelist()}
            found = [
                n
                for n in members
                if n.endswith(".shp") and not PurePosixPath(n).name.startswith(".")
            ]
            shp, dbf = (archive.read(members[min(found)[:-3] + kind]) for kind in ("shp", "dbf"))
    elif path.suffix.lower() == ".shp":
        shp = read_bytes(path)
        dbf = read_bytes(path.with_suffix(".DBF" if path.suffix.isupper() else ".dbf"))
    else:
        return list(json.loads(read_text(path))["features"])
    with warnings.catch_warnings(action="ignore"):
        try:
            return _from_shapefile(shp, dbf, "utf-8")
        except (UnicodeError, shapefile.ShapefileException):
            return _from_shapefile(shp, dbf, "latin-1")  # the format's own default


def _from_shapefile(shp: bytes, dbf: bytes, encoding: str) -> list[dict[str, Any]]:
    reader = shapefile.Reader(shp=io.BytesIO(shp), dbf=io.BytesIO(dbf), encoding=encoding)
    features = []
    for shape, record in zip(reader.shapes(), reader.records(), strict=True):
        if shape is None or record is None:  # deleted
            continue
        starts = list(shape.parts) or [0]
        rings = [shape.points[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
        features.append({"properties": record.as_dict(), "geometry": {"coordinates": rings}})
    return features


def _rings(coordinates: Any) -> Iterator[Ring]:
    if not coordinates:
        return
    if isinstance(coordinates[0], int | float):
        coordinates = [coordinates]
    if coordinates[0] and isinstance(coordinates[0][0], int | float):
        yield [(float(point[0]), float(point[1])) for point in coordinates]
    else:
        for part in coordinates:
            yield from _rings(part)
