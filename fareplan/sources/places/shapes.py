"""Zone shapes, from a shapefile (zipped or not) or GeoJSON."""

import io
import json
import struct
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from fareplan.errors import InputError
from fareplan.files.tables import column_key, too_large
from fareplan.files.text import read_bytes, read_text
from fareplan.files.zips import chunks_of, open_zip
from fareplan.sources.places.zones import ID_KEYS, NAME_KEYS, first_of, zone_id

Ring = list[tuple[float, float]]  # a station is a ring of one point

_PARTS = ("shp", "shx", "dbf", "prj", "cpg")  # of a shapefile
_MOST_BYTES = 1e9
_TYPES_BY_DEPTH = {1: "Point", 2: "MultiPoint", 3: "Polygon", 4: "MultiPolygon"}


@dataclass(frozen=True)
class Shapes:
    rings: dict[str, list[Ring]]
    names: dict[str, str]


@dataclass(frozen=True)
class _Zone:
    id: str
    name: str | None
    parts: list[Any]  # shapely's polygons, points and lines, without collections


def shape_files(name: str | None) -> tuple[Path, ...]:
    """The file that `source.zone_shapes` names, and the other parts of a loose shapefile."""
    if not name or not name.lower().endswith(".shp"):
        return (Path(name),) if name else ()
    beside = (
        Path(name).with_suffix(f".{spell(part)}")
        for part in _PARTS[1:]
        for spell in (str.lower, str.upper)
    )
    return (Path(name), *(path for path in beside if path.exists()))


def read_shapes(path: Path) -> Shapes:
    """For the map, in the file's own coordinates."""
    shapes = Shapes({}, {})
    for zone in _read(path)[0]:
        rings = shapes.rings.setdefault(zone.id, [])
        for part in zone.parts:
            lines = [part.exterior, *part.interiors] if part.geom_type == "Polygon" else [part]
            rings += [[(x, y) for x, y, *_ in line.coords] for line in lines]
        if zone.name:
            shapes.names[zone.id] = zone.name
    return shapes


def read_polygons(path: Path) -> tuple[list[str], Any]:
    """Each zone's id, and an array of their outlines in degrees of longitude and latitude."""
    import shapely
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    zones, system = _read(path)
    areas = [(z.id, [part for part in z.parts if part.geom_type == "Polygon"]) for z in zones]
    polygons = np.array([shapely.MultiPolygon(parts) for _, parts in areas if parts], dtype=object)
    if system:
        try:
            to_degrees = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(
                f"{path}: its coordinate system is not known. Save the shapes of "
                "'source.zone_shapes' in WGS 84."
            ) from None
        polygons = shapely.transform(polygons, to_degrees.transform, interleaved=False)
    if len(polygons) and not np.abs(shapely.total_bounds(polygons)).max() <= 180:
        raise InputError(
            f"{path}: its coordinates are not degrees, and nothing says what they are. Put the "
            "shapefile's .prj beside it, or save the shapes of 'source.zone_shapes' in WGS 84."
        )
    return [zone for zone, parts in areas if parts], shapely.make_valid(polygons)


def _read(path: Path) -> tuple[list[_Zone], str | None]:
    """The zones, and their coordinate system if the file names one."""
    import shapefile
    from shapely.errors import ShapelyError

    unreadable = (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        struct.error,
        OverflowError,
        RecursionError,
    )
    try:
        features, system = _features(path)
        return [zone for feature in features if (zone := _zone(path, feature))], system
    except InputError:
        raise
    except MemoryError:
        raise InputError(f"{path}: too large for the memory. Simplify the shapes.") from None
    except (*unreadable, ShapelyError, shapefile.ShapefileException):
        raise InputError(
            f"{path}: not a readable shapefile or GeoJSON. Check 'source.zone_shapes'."
        ) from None


def _zone(path: Path, feature: dict[str, Any]) -> _Zone | None:
    """None for a shape whose id and name are null."""
    facts = {column_key(key): value for key, value in (feature.get("properties") or {}).items()}
    facts = ({"id": feature["id"]} if "id" in feature else {}) | facts
    if not first_of((*ID_KEYS, *NAME_KEYS), list(facts)):
        raise InputError(
            f"{path}: each shape needs its zone's id in a property called id, zone_id or "
            "LocationID. Check 'source.zone_shapes'."
        )
    given = [key for key, value in facts.items() if value not in (None, "")]
    id_key = first_of((*ID_KEYS, *NAME_KEYS), given)
    if id_key is None:
        return None
    name_key = first_of([key for key in NAME_KEYS if key != id_key], given)
    name = str(facts[name_key]) if name_key else None
    return _Zone(zone_id(facts[id_key]), name, list(_parts(feature.get("geometry") or {})))


def _parts(geometry: dict[str, Any]) -> Iterator[Any]:
    import shapely

    for inner in geometry.get("geometries", ()):
        yield from _parts(inner)
    if coordinates := geometry.get("coordinates"):
        depth = 0
        while isinstance(coordinates, list | tuple):
            coordinates, depth = coordinates[0], depth + 1
        typed = {"type": _TYPES_BY_DEPTH[depth]} | geometry
        yield from shapely.get_parts(shapely.geometry.shape(typed))


def _features(path: Path) -> tuple[list[dict[str, Any]], str | None]:
    if read_bytes(path, 2) == b"PK":
        parts = _unzipped(path)
        if "shp" in parts:
            return _from_shapefile(parts)
        return _from_geojson(json.loads(parts.get("geojson") or parts["json"]))
    if path.suffix.lower() == ".shp":
        return _from_shapefile(
            {p.suffix.lower()[1:]: read_bytes(p) for p in shape_files(str(path))}
        )
    return _from_geojson(json.loads(read_text(path)))


def _unzipped(path: Path) -> dict[str, bytes]:
    """By suffix: the parts of the archive's first shapefile, or else its first GeoJSON."""
    shown_as = f"{path} ('source.zone_shapes')"
    with open_zip(path, shown_as) as archive:
        members = {member.filename.lower(): member for member in archive.infolist()}
        visible = sorted(name for name in members if not PurePosixPath(name).name.startswith("."))
        found = [
            n for suffix in (".shp", ".geojson", ".json") for n in visible if n.endswith(suffix)
        ]
        stem, _, suffix = found[0].rpartition(".")
        names = {part: f"{stem}.{part}" for part in (_PARTS if suffix == "shp" else [suffix])}
        wanted = {part: members[name] for part, name in names.items() if name in members}
        if sum(member.file_size for member in wanted.values()) > _MOST_BYTES:
            raise too_large(path, _MOST_BYTES, "Simplify the shapes.")
        return {part: b"".join(chunks_of(archive, m, shown_as)) for part, m in wanted.items()}


def _from_geojson(document: dict[str, Any]) -> tuple[list[dict[str, Any]], str | None]:
    system = (document.get("crs") or {}).get("properties", {}).get("name")
    return list(document["features"]), system


def _from_shapefile(parts: dict[str, bytes]) -> tuple[list[dict[str, Any]], str | None]:
    import shapefile

    def features(encoding: str) -> list[dict[str, Any]]:
        files = {part: io.BytesIO(parts[part]) for part in ("shp", "dbf")}
        reader = shapefile.Reader(**files, encoding=encoding)
        pairs = zip(reader.iterShapes(), reader.iterRecords(deleted_as_None=True), strict=True)
        return [
            {"properties": record.as_dict(), "geometry": shape.points and shape.__geo_interface__}
            for shape, record in pairs
            if shape is not None and record is not None
        ]

    system = parts["prj"].decode("latin-1").strip() if "prj" in parts else None
    with warnings.catch_warnings(action="ignore"):
        try:
            return features(_code_page(parts.get("cpg", b""))), system
        except (UnicodeError, LookupError, shapefile.ShapefileException):
            return features("latin-1"), system  # the format's own default


def _code_page(cpg: bytes) -> str:
    """A .cpg says UTF-8, 1250, ANSI 1250 or 88592."""
    name = cpg.decode("ascii", "ignore").strip().removeprefix("ANSI ").removeprefix("OEM ")
    if name.startswith("8859"):
        return f"iso8859-{name[4:].lstrip('-')}"
    return f"cp{name}" if name.isdecimal() else name or "utf-8"
