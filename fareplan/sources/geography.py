"""The zones' names and shapes, from the settings or from what TLC has given us."""

from pathlib import Path

from fareplan.settings.source import Source
from fareplan.sources import download, tlc_zones
from fareplan.sources.shapes import Shapes, read_shapes
from fareplan.sources.zones import read_lookup


def own_geography(source: Source) -> Shapes:
    """From the files that the settings name."""
    return _read(
        *(Path(name) if name else None for name in (source.zone_lookup, source.zone_shapes))
    )


def with_tlc_geography(own: Shapes, downloads: Path) -> Shapes:
    """For TLC's trips only: New York's names and shapes fill in what the settings leave open."""
    copies = (download.local_copy(downloads, file) for file in (download.LOOKUP, download.SHAPES))
    tlc = _read(*(path if path.exists() else None for path in copies))
    return Shapes(own.rings or tlc.rings, tlc_zones.NAMES | tlc.names | own.names)


def _read(lookup: Path | None, shapes: Path | None) -> Shapes:
    drawn = read_shapes(shapes) if shapes else Shapes({}, {})
    return Shapes(drawn.rings, drawn.names | (read_lookup(lookup).names if lookup else {}))
