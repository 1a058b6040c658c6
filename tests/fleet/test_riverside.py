"""An invented operator with a booking calendar, against an independent reference."""

import json

import numpy as np
import pytest

from fareplan.api import Plan, solve
from fareplan.settings.fleet import FleetRules
from support.cli import answer
from support.library import calibrated, inspect, shared

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def expected():
    return json.loads(shared("operators", "riverside", "expected.json").read_text())


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, scratch = shared("operators", "riverside"), tmp_path_factory.mktemp("riverside")
    return calibrated(scratch, folder / "bookings.csv.gz", config=folder / "fareplan.toml")


def gain(expected, table, figure="profit"):
    return expected[table]["model"][figure] - expected["today"]["model"][figure]


def car_changes(expected, table):
    return np.subtract(*(np.array(expected[key]["cars"].split(), int) for key in (table, "today")))


def test_its_stations(run, expected):
    fleet = run.solution.market.fleet
    assert (fleet.cars, fleet.new_cars) == (69, 69)
    assert fleet.trips_lost == pytest.approx(expected["fleet"]["trips_lost"], rel=0.005)
    near = {"cars": 0, "in_use_share": 0.01, "trips_lost": 0.1, "one_more": 15, "one_fewer": 15}
    for found, own in zip(fleet.stations, expected["stations"], strict=True):
        for key, within in near.items():
            assert getattr(found, key) == pytest.approx(own[key], abs=within), (own["name"], key)


def test_without_the_moments_of_booking(expected):
    log, unread = shared("operators", "riverside", "bookings.csv.gz"), 'source.columns.created=""'
    found = answer(inspect(log, "--json", "--set", unread, command="stations"))
    lost = expected["fleet"]["trips_lost_without_created_at"]
    assert found["trips_lost"] == pytest.approx(lost, rel=0.005)


def test_each_tables_gain_and_the_best_prices(run, expected):
    today = run.solution.market.today
    for figure in ("profit", "revenue", "trips", "members"):
        assert getattr(today, figure) == pytest.approx(expected["today"]["model"][figure])
    for table in ("cheaper", "best_prices", "best_with_cars", "most_trips"):
        instance = run.instance.with_cars(car_changes(expected, table))
        reaction = instance.react([Plan(**plan) for plan in expected[table]["plans"]])
        assert instance.gain(reaction) == pytest.approx(gain(expected, table), abs=20), table
    assert run.solution.market.gain.amount >= 0.95 * gain(expected, "best_prices")


def test_the_best_prices_and_cars(run, expected):
    most = np.abs(car_changes(expected, "best_with_cars")).sum().item()
    found = solve(run.instance.with_terms(fleet_rules=FleetRules(max_changes=most)))
    assert found.market.gain.amount >= 0.95 * gain(expected, "best_with_cars")


def test_the_most_trips_at_todays_profit(run, expected):
    found = solve(run.instance.with_terms(goal="trips").with_rules(min_profit="today")).market
    assert found.gain.amount >= 0.95 * gain(expected, "most_trips", "trips")
    assert found.profit_gain.amount >= -1e-3
