"""The zones' shapes as SVG paths: the paper's Fig. 2."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fareplan.sources.places.shapes import Ring

_SIZE, _MARGIN, _STATION_RADIUS = 1000, 16, 9


@dataclass(frozen=True)
class ZoneMap:
    width: int
    height: int
    paths: dict[str, str]


def zone_map(rings: Mapping[str, Sequence[Ring]], zones: Sequence[str]) -> ZoneMap | None:
    """None if none of the zones has a shape."""
    shapes = {z: [np.array(ring) for ring in rings[z]] for z in zones if rings.get(z)}
    if not shapes:
        return None
    points = np.concatenate([ring for shape in shapes.values() for ring in shape])
    low, high = points.min(axis=0), points.max(axis=0)
    in_degrees = np.abs(points).max() <= 180 and np.abs(points[:, 1]).max() < 90
    stretch = np.array([math.cos(math.radians((low[1] + high[1]) / 2)) if in_degrees else 1, -1])
    scale = stretch * _SIZE / (np.abs((high - low) * stretch).max() or 1)

    def path(ring: np.ndarray) -> str:
        pixels = np.rint((ring - (low[0], high[1])) * scale).astype(int) + _MARGIN
        start = f"M{pixels[0, 0]} {pixels[0, 1]}"
        if len(ring) == 1:
            r = _STATION_RADIUS
            return f"{start}m-{r} 0a{r} {r} 0 1 0 {2 * r} 0a{r} {r} 0 1 0 -{2 * r} 0z"
        moves = [f"{dx} {dy}" for dx, dy in np.diff(pixels, axis=0).tolist() if dx or dy]
        return f"{start}l{' '.join(moves)}z" if moves else ""

    width, height = (np.abs((high - low) * scale).astype(int) + 2 * _MARGIN).tolist()
    return ZoneMap(width, height, {z: "".join(map(path, shape)) for z, shape in shapes.items()})
