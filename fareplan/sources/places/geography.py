"""The zones' names and shapes, from the settings, from what TLC has given us, or of H3 cells."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from fareplan.settings.source import Source
from fareplan.sources.places.coordinates import ZoneKind, cell_shapes
from fareplan.sources.places.shapes import Shapes, read_shapes
from fareplan.sources.places.zones import number_id, read_lookup
from fareplan.sources.tlc.download import LOOKUP, SHAPES, local_copy
from fareplan.sources.tlc.zones import NAMES

Value = TypeVar("Value")


def own_geography(source: Source) -> Shapes:
    """From the files that the settings name."""
    return _read(
        *(Path(name) if name else None for name in (source.zone_lookup, source.zone_shapes))
    )


def geography_of(
    zones: Sequence[str], kinds: Collection[ZoneKind], source: Source, downloads: Path
) -> Shapes:
    """Of these zones, as the trips spell them. What the settings name comes first."""
    own = own_geography(source)
    rings, names = own.rings, own.names
    if set(kinds) == {"tlc"}:
        copies = (local_copy(downloads, file) for file in (LOOKUP, SHAPES))
        tlc = _read(*(path if path.exists() else None for path in copies))
        rings, names = rings or tlc.rings, NAMES | tlc.names | names
    if "h3" in kinds:
        cells = cell_shapes(zones)
        rings, names = cells.rings, cells.names | names
    return Shapes(_spelled_as(zones, rings), _spelled_as(zones, names))


def _spelled_as(zones: Sequence[str], by_id: Mapping[str, Value]) -> dict[str, Value]:
    by_number = {number_id(zone): value for zone, value in by_id.items()}
    return {zone: by_number[number_id(zone)] for zone in zones if number_id(zone) in by_number}


def _read(lookup: Path | None, shapes: Path | None) -> Shapes:
    drawn = read_shapes(shapes) if shapes else Shapes({}, {})
    return Shapes(drawn.rings, drawn.names | (read_lookup(lookup).names if lookup else {}))
