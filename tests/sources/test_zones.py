"""An operator's own zone lookup and shapes, and finding trip files."""

import json
import zipfile

import pytest
import shapefile
from pyproj import CRS

from fareplan.errors import InputError
from fareplan.report.folder.zone_map import zone_map
from fareplan.settings.source import Reading
from fareplan.sources.discovery import _Search
from fareplan.sources.places.shapes import read_polygons, read_shapes
from fareplan.sources.places.zones import lookalike_zones
from support.library import cleaned
from support.logs import bookings, save

SQUARE = [(0.0, 0.0), (0.0, 1.0), (1.0, 1.0), (1.0, 0.0), (0.0, 0.0)]


def test_a_lookup_defines_the_area(tmp_path):
    lookup = tmp_path / "zones.csv"
    lookup.write_bytes(
        "Station;District\nSão Bento;Sé\nBolhão;Sé\nTrindade;Norte\n".encode("cp1252")
    )
    log = save(tmp_path / "log.csv")
    run = cleaned(tmp_path, log, f"source.zone_lookup={lookup}", "source.area=se")
    assert run.funnel.trips_kept == sum(
        {*row[3:5]} <= {"São Bento", "Bolhão"} for row in bookings()
    )
    with pytest.raises(InputError, match="Did you mean 'Norte'"):
        cleaned(tmp_path, log, f"source.zone_lookup={lookup}", "source.area=North")


def test_geojson_polygons_and_points(tmp_path):
    features = [
        {"properties": {"Zone_ID": 7.0, "name": "Sé"}, "geometry": {"coordinates": [[SQUARE]]}},
        {"id": "dock", "properties": None, "geometry": {"coordinates": [0.5, 2]}},
    ]
    (tmp_path / "z.geojson").write_text(json.dumps({"features": features}), "utf-8-sig")
    shapes = read_shapes(tmp_path / "z.geojson")
    assert (shapes.rings, shapes.names) == ({"7": [SQUARE], "dock": [[(0.5, 2)]]}, {"7": "Sé"})
    drawn = zone_map(shapes.rings, ["7", "dock", "elsewhere"])
    assert set(drawn.paths) == {"7", "dock"}
    assert drawn.height == pytest.approx(2 * drawn.width, rel=0.05)


def test_a_shapefile_loose_or_deep_in_a_zip(tmp_path):
    with shapefile.Writer(tmp_path / "z", encoding="latin-1") as writer:
        writer.field("LocationID", "N")
        writer.field("zone", "C")
        writer.poly([SQUARE])
        writer.record(7, "Sé")
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        for kind in ("shp", "dbf"):
            archive.write(tmp_path / f"z.{kind}", f"new/deeper/z.{kind}")
    for name in ("z.shp", "z.zip"):
        shapes = read_shapes(tmp_path / name)
        assert (shapes.rings, shapes.names) == ({"7": [SQUARE]}, {"7": "Sé"})


@pytest.mark.parametrize("content", ["", "[]", '{"features": [1]}', "PK nonsense"])
def test_bad_shapes_are_named(content, tmp_path):
    (tmp_path / "z.json").write_text(content)
    with pytest.raises(InputError, match=r"z\.json.*source\.zone_shapes"):
        read_shapes(tmp_path / "z.json")


def test_zones_spelled_two_ways_get_a_warning():
    (warning,) = lookalike_zones(["Old Town", "1.2", "12", "old town.", "A 1-10", "A 11-0"])
    assert "'Old Town' and 'old town.'" in warning


def find_trip_files(patterns, leave_out=()):
    return _Search(leave_out, Reading()).find(patterns)


def test_folders_and_globs(tmp_path):
    root = tmp_path / "trips [2025]"
    names = ["a.CSV", "year=2025/b.parquet", "_SUCCESS", ".b.parquet.crc", "~$c.xlsx", "notes.md"]
    for name in names:
        save(root / name, [])
    wanted = [root / name for name in names[:2]]
    assert find_trip_files([str(root), str(root / "a.CSV")]) == wanted
    assert find_trip_files([f"{root}/**/*.parquet"]) == wanted[1:]
    assert find_trip_files([str(root)], leave_out=[root / "year=2025"]) == wanted[:1]
    with pytest.raises(InputError, match="no such file"):
        find_trip_files([f"{root}/*.xls"])


def test_a_collection_a_null_name_and_a_shape_without_geometry(tmp_path):
    square = {"type": "Polygon", "coordinates": [SQUARE]}
    both = {
        "type": "GeometryCollection",
        "geometries": [square, {"type": "Point", "coordinates": [5, 5]}],
    }
    features = [
        {"properties": {"id": "a", "name": None}, "geometry": both},
        {"properties": {"id": "b", "name": "Nowhere"}, "geometry": None},
    ]
    (tmp_path / "z.geojson").write_text(json.dumps({"features": features}))
    shapes = read_shapes(tmp_path / "z.geojson")
    assert (shapes.rings, shapes.names) == ({"a": [SQUARE, [(5, 5)]], "b": []}, {"b": "Nowhere"})
    assert read_polygons(tmp_path / "z.geojson")[0] == ["a"]


def test_a_shapefile_with_a_deleted_record_a_code_page_and_a_projection(tmp_path):
    with shapefile.Writer(tmp_path / "z", encoding="cp1250") as writer:
        writer.field("id", "N", 4)
        writer.field("name", "C", 10)
        for number, name in enumerate(["Gone", "Łódź"]):
            writer.poly([[(500_000 + 1e3 * x, 1e6 * number + 1e3 * y) for x, y in SQUARE]])
            writer.record(number, name)
    dbf = tmp_path / "z.dbf"
    dbf.write_bytes(dbf.read_bytes().replace(b"    0Gone", b"*   0Gone"))
    (tmp_path / "z.cpg").write_text("1250")
    assert read_shapes(tmp_path / "z.shp").names == {"1": "Łódź"}
    with pytest.raises(InputError, match=r"not degrees.*\.prj"):
        read_polygons(tmp_path / "z.shp")
    (tmp_path / "z.prj").write_text(CRS("EPSG:32634").to_wkt("WKT1_ESRI"))  # its middle is at 21° E
    ids, (polygon,) = read_polygons(tmp_path / "z.shp")
    assert (ids, polygon.bounds[:2]) == (["1"], pytest.approx((21, 9.0466), abs=1e-3))
