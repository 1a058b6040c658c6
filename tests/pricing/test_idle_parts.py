"""Warnings about offers and minimum fares that do not do what they seem to."""

import json
from itertools import product

import numpy as np
import pytest

from fareplan.api import Plan, fare
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.idle_parts import idle_parts
from fareplan.pricing.billing.probes import paying_trips
from fareplan.pricing.billing.trips import Trips
from support.cli import call
from support.tariffs import random_plan

TIME, DISTANCE = "no rate beyond the time", "no rate beyond the distance"


def with_an_offer(**keys):
    return Plan(name="Go", minute_fee=0.3, km_fee=0.2, offers=[{"name": "3 h", "price": 29} | keys])


def test_an_offer_without_rates_is_unlimited_and_is_named():
    plan = with_an_offer(free_minutes=180, free_km=40)
    assert fare(plan, 3 * 1440, 900) == 29
    time, distance = idle_parts([plan])
    assert time.startswith(f"In Go, the offer '3 h' has {TIME} that it includes (3 hours)")
    assert distance.startswith(f"In Go, the offer '3 h' has {DISTANCE}")


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"free_minutes": 180, "max_hours": 4}, TIME),
        ({"free_minutes": 180, "max_hours": 3}, None),
        ({"free_minutes": 180, "within": "18:00-22:00"}, TIME),
        ({"free_minutes": 180, "within": "18:00-21:00"}, None),
        ({"free_minutes": 180, "minute_fee": 0}, None),
        ({"free_miles": 40}, "its own 'mile_fee'"),
        ({"free_km_per_day": 100}, DISTANCE),
        ({"free_km": 0}, DISTANCE),
        ({"free_km": 40, "km_fee": 0}, None),
        ({"free_km": 40, "km_bands": [{"from_km": 40, "km_fee": 0.2}]}, None),
        ({}, None),
    ],
)
def test_which_offers_are_unlimited_by_mistake(keys, words):
    assert [words in text for text in idle_parts([with_an_offer(**keys)])] == [True] * bool(words)


@pytest.mark.parametrize(("minimum", "is_idle"), [(0, False), (1.3, True), (1.31, False)])
def test_a_minimum_fare_that_every_trip_reaches(minimum, is_idle):
    found = idle_parts([Plan(trip_fee=1, minute_fee=0.3, minimum_fare=minimum)])
    assert ["the minimum fare never applies" in text for text in found] == [True] * is_idle


def test_an_offer_that_only_two_others_together_hide():
    offers = [
        {"name": "near", "price": 10, "km_fee": 0.5},
        {"name": "between", "price": 31, "km_fee": 0.3},
        {"name": "far", "price": 50, "km_fee": 0.1},
    ]
    (warning,) = idle_parts([Plan(hour_fee=9, km_fee=0.5, offers=offers)])
    assert "'between' is never the cheapest" in warning


@pytest.mark.parametrize("seed", range(12))
def test_what_is_called_paid_is_on_a_bill_and_what_is_called_idle_is_on_none(seed):
    grid = product([1, 30, 60, 240, 1440, 4320, 50_400], [0, 30, 300], range(4), [0])
    minutes, km, trip_type, start = np.array(list(grid)).T
    usual = Trips(minutes.astype(float), km.astype(float), trip_type, start)
    for tariff in Plan(**random_plan(seed)).tariffs.values():
        for part, trips in paying_trips(tariff).items():
            name = f"{part.offer}.price" if part.key == "price" else part.key
            tried = usual if trips is None else trips
            paid = Fares(part.with_and_without(tariff)[0], tried).quantities(np.ones(len(tried)))
            assert paid[name] == 0 if trips is None else paid[name] >= len(trips)


def test_forty_offers_with_their_own_hours_and_the_limit(tmp_path):
    def quoted(count):
        hours = (f"08:{n % 60:02}-12:{n % 60:02}" for n in range(count))
        offers = [
            {"name": f"o{n}", "price": 99 if n == 7 else 9, "within": when}
            for n, when in enumerate(hours)
        ]
        (tmp_path / "m.json").write_text(json.dumps({"plans": [{"hour_fee": 6, "offers": offers}]}))
        trip = ("--minutes", 200, "--start", "2026-06-16 09:00")
        return call("quote", "--menu", tmp_path / "m.json", *trip)

    warnings = quoted(40).stderr
    assert (warnings.count("Warning"), "'o7'" in warnings) == (1, True)
    refused = quoted(101)
    assert refused.returncode == 2
    assert "has 101 'offers', and the limit is 100" in " ".join(refused.stderr.split())
