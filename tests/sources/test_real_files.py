"""Real public files, against counts that were taken independently."""

import polars as pl
import pytest

from fareplan.api import InputError, solve
from fareplan.sources.places.shapes import read_shapes
from fareplan.sources.places.zones import read_lookup
from fareplan.sources.tlc import zones as tlc_zones
from support.library import cleaned, modelled, shared

pytestmark = pytest.mark.slow

PAPER = "cleaning.rules=paper"
FEBRUARY = "green/green_tripdata_2021-02.parquet"
OCTOBER, OCTOBER_CSV = "green-year/year=2020/month=10", "csv/green_tripdata_2020-10.csv.gz"


@pytest.mark.parametrize(
    ("name", "rows", "kept"),
    [
        (FEBRUARY, 64_572, 13_663),
        ("green/green_tripdata_2022-02.parquet", 69_399, 8_540),
        ("green/green_tripdata_2023-02.parquet", 64_809, 6_668),
        ("green/green_tripdata_2025-02.parquet", 46_621, 5_005),
        ("green-year", 1_006_371, 204_394),
    ],
)
def test_green_files_give_their_counts_and_a_proven_plan(name, rows, kept, tmp_path):
    run = modelled(tmp_path, shared("data", name), PAPER)
    assert (run.funnel.rows_read, run.funnel.trips_kept) == (rows, kept)
    assert solve(run.instance).status == "optimal"


def test_the_default_rules_drop_the_66659_mile_trip(tmp_path):
    absurd = pl.col("distance_km").is_between(66_659 * 1.609, 66_660 * 1.61)
    assert len(cleaned(tmp_path, shared("data", FEBRUARY), PAPER).trips.filter(absurd)) == 1
    assert cleaned(tmp_path, shared("data", FEBRUARY)).trips["distance_km"].max() < 200


def test_a_year_gives_a_monthly_profit(tmp_path):
    year = modelled(tmp_path, shared("data", "green-year"))
    month = modelled(tmp_path, shared("data", "green-year"), "source.months=2021-04")
    assert year.extent.window.months == 12
    assert solve(year.instance).profit == pytest.approx(solve(month.instance).profit, rel=0.2)


def test_csv_and_parquet_of_one_month_agree_and_count_once(tmp_path):
    as_csv, as_parquet = (
        modelled(tmp_path, shared("data", n), PAPER) for n in (OCTOBER_CSV, OCTOBER)
    )
    assert (as_csv.funnel.rows_read, as_csv.funnel.trips_kept) == (95_120, 19_758)
    assert as_csv.instance == as_parquet.instance
    both = cleaned(tmp_path, [shared("data", OCTOBER_CSV), shared("data", OCTOBER)], PAPER)
    assert both.path.read_bytes() == as_csv.path.read_bytes()
    assert both.funnel.dropped["repeated"] == 19_758


def test_a_real_booking_log(tmp_path):
    log = shared("data", "bookings/mibici_2015-02.csv")
    with pytest.raises(InputError, match=r"source\.assumed_speed_kmh"):
        cleaned(tmp_path, log)
    run = modelled(tmp_path, log, PAPER, "source.assumed_speed_kmh=12")
    assert (run.funnel.trips_kept, run.segmentation.customers) == (32_787, 1_992)
    assert run.extent.area == "all"
    assert "synthetic" not in run.instance.note
    assert run.trips["distance_km"].sum() == pytest.approx(
        run.trips["duration_min"].sum() / 5, rel=1e-4
    )
    with pytest.raises(InputError, match="not all in TLC's layout"):
        cleaned(tmp_path, log, "source.assumed_speed_kmh=12", "source.area=Brooklyn")


def test_an_open_data_export(tmp_path):
    run = modelled(
        tmp_path, shared("data", "csv/opendata_yellow_2017_sample.csv"), "source.area=manhattan"
    )
    assert run.extent.window.label == "2017-01..2017-12"
    assert run.funnel.dropped["unreadable"] == 1  # the last row is cut off
    first = run.trips.filter(pl.col("started_at") == pl.datetime(2017, 4, 11, 14, 53, 28))
    assert first.select("origin", "duration_min", "distance_km").rows() == [("186", 26.5, 2.897)]
    assert solve(run.instance).profit > 0


def test_a_for_hire_file_says_that_it_lacks_distances(tmp_path):
    with pytest.raises(InputError, match="assumed_speed_kmh"):
        cleaned(tmp_path, shared("data", "csv/fhv_2021-06_head.csv"))


def test_taxis_with_coordinates_get_tlcs_zones_or_else_cells(tmp_path):
    file, zones = (
        shared("data", "csv/azure_green_2016_latlon.csv"),
        shared("data", "zones/taxi_zones.zip"),
    )
    run = modelled(tmp_path, file, f"source.zone_shapes={zones}")
    assert run.extent.area == "Brooklyn"
    assert solve(run.instance).profit > 0
    first = run.trips.filter(pl.col("started_at") == pl.datetime(2016, 1, 3, 21, 2, 35))
    names = [tlc_zones.NAMES[zone] for zone in first.select("origin", "destination").row(0)]
    assert names == ["Downtown Brooklyn/MetroTech", "Fort Greene"]  # Jay Street to Myrtle Avenue
    in_cells = cleaned(tmp_path, file)
    assert (in_cells.extent.area, "H3 cells" in in_cells.summaries[0].warnings[0]) == ("all", True)


def test_layouts_mix_in_one_run(tmp_path):
    green = pl.read_parquet(shared("data", FEBRUARY)).with_row_index()
    stamps = ("lpep_pickup_datetime", "lpep_dropoff_datetime")
    yellow, for_hire, rest = (green.filter(pl.col("index") % 3 == part) for part in range(3))
    (tmp_path / "mixed").mkdir()
    yellow.rename({s: s.replace("lpep", "tpep") for s in stamps}).write_csv(
        tmp_path / "mixed/y.csv"
    )
    renamed = {s: s.removeprefix("lpep_") for s in stamps} | {"trip_distance": "trip_miles"}
    for_hire.rename(renamed).write_parquet(tmp_path / "mixed/h.parquet")
    rest.rename(str.upper).write_parquet(tmp_path / "mixed/g.parquet")
    mixed, whole = (
        cleaned(tmp_path, tmp_path / "mixed"),
        cleaned(tmp_path, shared("data", FEBRUARY)),
    )
    assert mixed.path.read_bytes() == whole.path.read_bytes()


def test_our_zone_facts_match_tlcs():
    lookup = read_lookup(shared("data", "zones/taxi_zone_lookup.csv"))
    assert tlc_zones.BOROUGHS.items() <= lookup.boroughs.items()
    assert tlc_zones.NAMES.items() <= lookup.names.items()
    assert set(tlc_zones.NAMES) <= set(read_shapes(shared("data", "zones/taxi_zones.zip")).rings)
