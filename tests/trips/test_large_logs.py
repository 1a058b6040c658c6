"""What is done otherwise for a large log gives the same result."""

import duckdb
import polars as pl

from fareplan.report.folder import trip_warehouse
from fareplan.sources.formats import readers
from fareplan.store.artifacts import Store
from fareplan.store.database import database
from support.library import cleaned, modelled
from support.logs import HEADER, bookings, save

OWN_CACHE = "resources.threads=2"


def test_zone_numbers_are_the_same_text_in_a_large_table(tmp_path, monkeypatch):
    rows = [[*row[:3], n % 12, n % 7 or None, row[5]] for n, row in enumerate(bookings())]
    pl.DataFrame(rows, schema=HEADER, orient="row").write_parquet(log := tmp_path / "log.parquet")
    small = cleaned(tmp_path, log, OWN_CACHE).trips
    monkeypatch.setattr(readers, "_MANY_ROWS", 0)
    assert cleaned(tmp_path, log, OWN_CACHE).trips.equals(small)
    assert set(small["origin"]) == set(map(str, range(12)))


def test_a_column_that_only_one_file_has_is_kept(tmp_path):
    plain = save(tmp_path / "february.csv")
    rows = [[*row, "Plus"] for row in bookings(month=3)]
    with_plans = save(tmp_path / "march.csv", rows, header=[*HEADER, "plan"])
    trips = cleaned(tmp_path, [plain, with_plans]).trips
    assert trips["plan"].to_list() == [None] * 120 + ["Plus"] * 120
    assert trips["vehicle_class"].null_count() == 240


def test_a_warehouse_that_is_written_in_parts_has_each_trip_once(tmp_path, monkeypatch):
    run = modelled(tmp_path, save(tmp_path / "log.csv"), "segments.max_count=2")
    monkeypatch.setattr(trip_warehouse, "_PART", 25)
    path, store = tmp_path / "warehouse.duckdb", Store(tmp_path / "cache")
    files = run.results.trips.files
    with trip_warehouse.trips_table_meanwhile(
        path, files, store, lambda: database(threads=2), tmp_path
    ):
        pass
    with duckdb.connect(path) as db:
        written = db.sql("SELECT trip_id, customer, trip_type FROM trips").fetchall()
    expected = run.trips.select("trip_id", "customer", "trip_type").sort("trip_id").rows()
    assert sorted(written) == [(n, who, trip_warehouse.TRIP_TYPES[t]) for n, who, t in expected]
