"""`fareplan stations`, and which rows of an export hold a car."""

import re
from datetime import timedelta
from functools import cache

import polars as pl
import pytest

from support.cli import answer
from support.fleets import saved, since, town, where
from support.library import inspect

IS_EVERY_FOURTH = pl.int_range(pl.len()) % 4 == 0


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    return lambda log, *more: inspect(saved(folder, log), *more, command="stations")


@pytest.fixture(scope="module")
def plain(stations):
    return answer(stations(town().with_columns(amount=10), "--json"))


def of_each(found, key):
    return [each[key] for each in found["stations"]]


def test_its_json(plain):
    assert (plain["kind"], plain["cars"], plain["window"]) == ("stations", 6, "2025-01..2025-03")
    assert (plain["trips"], plain["warnings"]) == (len(town()) / 3, [])
    assert (of_each(plain, "name"), of_each(plain, "cars")) == (["Mill", "Park", "Quay"], [1, 2, 3])
    assert of_each(plain, "takings") == pytest.approx([10 * x for x in of_each(plain, "trips")])
    low, high = plain["trips_lost_range"]
    assert low < plain["trips_lost"] == pytest.approx(sum(of_each(plain, "trips_lost")))
    assert plain["trips_lost"] < high


def test_its_text_needs_no_distance_and_says_what_it_assumes(stations, tmp_path):
    (names := tmp_path / "names.csv").write_text("id,name\n7,Mill\n")
    log = town().with_columns(pl.col("station").replace("Mill", "7"))
    log = log.drop("distance_km", "created_at", "customer_id", "plan")
    shown = stations(log, "--set", f"source.zone_lookup={names}")
    said = " ".join(shown.stdout.split())
    assert said.startswith("2025-01..2025-03: About 22 trips a month are lost for want of a car")
    assert re.search(r"Trips lost \S+ Mill 1 \d\d% \d+ \d+ \d+\.\d Park 2 .* Quay 3 ", said)
    assert "20% are assumed to book another" in said
    assert "does not say when bookings were made" in said
    assert ("likely too high" in shown.stderr, "XY-" in said + shown.stderr) == (True, False)


@pytest.mark.parametrize(
    ("log", "settings", "why"),
    [
        (lambda: town().filter(~since(2)), (), "the log has only 31 of the 56 days"),
        (lambda: town().drop("vehicle_id"), ("--set", "fleet.cars=6"), "the settings say so"),
    ],
)
def test_a_fixed_fleet_loses_an_unknown_number_of_trips(stations, log, settings, why):
    found = answer(stations(log(), "--json", *settings))
    assert (found["kind"], found["cars"], found["trips_lost"]) == ("fixed", 6, None)
    assert (why in found["why_fixed"], set(of_each(found, "trips_lost")) <= {None}) == (True, True)


def test_a_log_without_cars_is_refused_with_the_setting_to_use(stations):
    refused = stations(town().drop("vehicle_id"))
    assert (refused.returncode, "'source.columns.vehicle'" in refused.stderr) == (2, True)


def test_a_log_without_stations_is_one_and_may_be_several(stations):
    found = answer(stations(town().drop("station"), "--json"))
    assert of_each(found, "cars") == [6]
    assert "If they stand in several places, more trips are lost" in found["warnings"][-1]


def test_a_few_heavy_users_are_no_misreading_where_the_cars_are_known(stations):
    pool_cars = town().with_columns(customer_id=pl.col("customer_id").str.slice(-1).cast(int) % 4)
    assert answer(stations(pool_cars, "--json"))["cars"] == 6


def test_staff_trips_hold_a_car(stations, plain):
    log = town().with_columns(where(IS_EVERY_FOURTH, plan="Staff"))
    found = answer(stations(log, "--json", "--set", 'source.drop={ plan = ["Staff"] }'))
    assert found["trips"] == len(log.filter(~IS_EVERY_FOURTH)) / 3
    for key in ("cars", "in_use_share", "sold_out_hours"):
        assert of_each(found, key) == pytest.approx(of_each(plain, key))
    assert found["trips_lost"] == pytest.approx(0.75 * plain["trips_lost"], rel=0.1)


@cache
def with_cancellations(word):
    """Half of them were for a car and a time that somebody else then took."""
    late = pl.duration(hours=pl.when(pl.int_range(pl.len()) % 2 == 0).then(0).otherwise(11))
    void = town().filter(IS_EVERY_FOURTH, ~since(3, 30)).with_columns(customer_id=pl.lit("other"))
    void = void.with_columns(pl.col("start_time", "end_time") + late, status=pl.lit(word))
    return pl.concat([town().with_columns(status=pl.lit("completed")), void])


@pytest.mark.parametrize(
    ("word", "settings"),
    [
        ("cancelled", ()),
        ("cancelled", ("--set", 'source.drop={ status = ["cancelled"] }')),
        ("K7", ("--set", 'source.keep={ status = ["completed"] }')),
    ],
    ids=["as they are", "dropped by the settings", "under a code of the operator's"],
)
def test_cancelled_bookings_hold_none(stations, plain, word, settings):
    found = answer(stations(with_cancellations(word), "--json", *settings))
    for key in ("in_use_share", "trips", "trips_lost"):
        assert of_each(found, key) == pytest.approx(of_each(plain, key))


def test_a_car_is_held_for_the_booked_time(stations, plain):
    log = town().with_columns(
        booked_start="start_time",
        booked_end="end_time",
        start_time=pl.col("start_time") + timedelta(minutes=4),
        end_time=pl.col("end_time") - timedelta(minutes=6),
    )
    found = answer(stations(log, "--json", "--set", "source.columns.start=start_time"))
    for key in ("in_use_share", "trips_lost"):
        assert of_each(found, key) == pytest.approx(of_each(plain, key))
