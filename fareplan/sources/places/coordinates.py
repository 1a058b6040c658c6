"""Zones for trips that have only coordinates: the operator's polygons, or else H3 cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fareplan.errors import InputError
from fareplan.sources.cells import Cells
from fareplan.sources.places.shapes import Shapes, read_polygons
from fareplan.sources.tlc.zones import are_tlc_zones

Degrees = NDArray[np.float64]
Codes = NDArray[np.int64]  # a zone's number; 0 for none
ZoneKind = Literal["own", "tlc", "h3"]

_ROWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class _Zoning:
    kind: ZoneKind
    locate: Callable[[Degrees, Degrees], Codes]  # from latitudes and longitudes
    id_of_code: str  # SQL, with {} for the code


def create_point_zones(cells: Cells, shapes: Path | None) -> ZoneKind:
    """The view `point_zones`: the `origin` and `destination` of each `row_number`."""
    db, layout = cells.db, cells.layout
    zoning = (shapes and _by_polygons(cells, shapes)) or _by_cells(cells.reading.h3_resolution)
    degrees = (
        f"{cells.degrees(role)} AS {role}"
        for role in ("start_lat", "start_lon", "end_lat", "end_lon")
    )
    db.rows(
        f"CREATE TABLE points AS SELECT row_number, {', '.join(degrees)} "
        "FROM source_rows WHERE row_number > 0"
    )
    db.rows("CREATE TABLE point_codes (row_number BIGINT, start_code BIGINT, end_code BIGINT)")
    ((rows,),) = db.rows("SELECT count(*) FROM points")
    on_earth = located = 0
    for first in range(0, rows, _ROWS_AT_ONCE):
        batch = db.connection.execute(
            "FROM points WHERE rowid BETWEEN ? AND ?", [first, first + _ROWS_AT_ONCE - 1]
        ).fetchnumpy()
        codes = {"row_number": np.asarray(batch["row_number"])}
        for side in ("start", "end"):
            lat, lon = (
                np.ma.filled(np.ma.asarray(batch[f"{side}_{axis}"]), np.nan)
                for axis in ("lat", "lon")
            )
            # 0, 0 is what a device without a fix reports.
            valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 180) & ((lat != 0) | (lon != 0))
            codes[side] = np.zeros(len(lat), np.int64)
            codes[side][valid] = zoning.locate(lat[valid], lon[valid])
            on_earth += int(valid.sum()) if side == "start" else 0
        located += int(np.count_nonzero(codes["start"]))
        db.connection.register("batch", codes)
        db.rows("INSERT INTO point_codes FROM batch")
    origin, destination = (
        zoning.id_of_code.format(f"nullif({side}_code, 0)") for side in ("start", "end")
    )
    db.view(
        "point_zones",
        f"SELECT row_number, {origin} AS origin, {destination} AS destination FROM point_codes",
    )
    if cells.is_filled("start_lat") and not on_earth:
        raise InputError(
            f"{cells.table.name}: '{layout.title('start_lat')}' and '{layout.title('start_lon')}' "
            "are not degrees of latitude and longitude. Convert them, or name a zone column in "
            "'source.columns.origin'."
        )
    if located < on_earth / 2:
        layout.warnings.append(
            f"Only {located:,} of {on_earth:,} starts lie in a polygon of 'source.zone_shapes'. "
            "Are these the right shapes, and are latitude and longitude the right way round?"
        )
    if layout.is_tlc and zoning.kind == "h3":
        layout.warnings.append(
            "These taxi trips have coordinates, so the whole city is planned in H3 cells. For a "
            "borough's own zones, name TLC's taxi_zones.zip in 'source.zone_shapes'."
        )
    return zoning.kind


def cell_shapes(zones: Sequence[str]) -> Shapes:
    """The outlines of those zones that are H3 cells, each named after its centre."""
    import h3

    cells = [zone for zone in zones if h3.is_valid_cell(zone)]
    rings = {cell: [[(lon, lat) for lat, lon in h3.cell_to_boundary(cell)]] for cell in cells}
    names = {cell: "Around {:.4f} {:.4f}".format(*h3.cell_to_latlng(cell)) for cell in cells}
    return Shapes(rings, names)


def _by_cells(resolution: int) -> _Zoning:
    from h3.api.basic_int import latlng_to_cell

    def locate(lat: Degrees, lon: Degrees) -> Codes:
        # h3 has no function for arrays. `map` at least keeps the loop out of Python's bytecode.
        cells = map(latlng_to_cell, lat.tolist(), lon.tolist(), repeat(resolution))
        return np.fromiter(cells, np.int64, len(lat))

    return _Zoning("h3", locate, "lower(hex({}))")


def _by_polygons(cells: Cells, path: Path) -> _Zoning | None:
    """None if the shapes are only points, such as stations."""
    import shapely

    ids, polygons = read_polygons(path)
    if not ids:
        return None
    # Where polygons overlap, a point belongs to the smallest: the airport, not the city around it.
    largest_first = np.argsort(-shapely.area(polygons), kind="stable")
    shapely.prepare(polygons)

    def locate(lat: Degrees, lon: Degrees) -> Codes:
        codes, order = np.zeros(len(lat), np.int64), np.argsort(lon)
        by_longitude = lon[order]
        for index in largest_first:
            west, south, east, north = polygons[index].bounds
            near = order[by_longitude.searchsorted(west) : by_longitude.searchsorted(east, "right")]
            near = near[(lat[near] >= south) & (lat[near] <= north)]
            codes[near[shapely.intersects_xy(polygons[index], lon[near], lat[near])]] = index + 1
        return codes

    cells.db.set(polygon_ids=ids)
    is_new_york = cells.layout.is_tlc and are_tlc_zones(ids)
    return _Zoning("tlc" if is_new_york else "own", locate, "getvariable('polygon_ids')[{}]")
