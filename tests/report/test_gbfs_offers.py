"""Packages and day rates in the GBFS feed, and its texts in other currencies and in miles."""

import json
from dataclasses import replace
from datetime import UTC, datetime

import jsonschema
import numpy as np
import pytest

from fareplan.api import Plan
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.saved.documents import read_menu
from fareplan.report.folder.gbfs import feed_accuracy, gbfs_warnings, pricing_plans
from fareplan.report.folder.gbfs_fares import NOT_STATED
from fareplan.settings.load import load_settings
from fareplan.settings.root import Settings
from support.gbfs_reader import read_fare
from support.library import shared
from support.markets import OPERATOR
from support.tariffs import metered, random_plan, random_trips

DAY = 1440
(GO,) = read_menu(OPERATOR.with_name("free-floating.toml"))


def feed(plans, *overrides):
    return pricing_plans(plans, "", load_settings(None, overrides), datetime.now(UTC))


def entries(plan, *overrides):
    """Those of the first trip type: the plan's own, and then its offers'."""
    return feed([plan], *overrides)["data"]["plans"][::4]


def test_a_day_package_costs_what_the_table_says():
    own, day_rate = entries(GO)
    assert (day_rate["_offer"], own["plan_id"]) == ("day rate", "Go-high-peak")
    assert day_rate["name"][0]["text"].startswith("Go, day rate: ")
    assert read_fare(day_rate, DAY, 100) == pytest.approx(1 + 69)
    assert read_fare(day_rate, DAY, 180) == pytest.approx(1 + 69 + 80 * 0.25)
    assert read_fare(own, DAY, 100) == pytest.approx(1 + 69 + 100 * 0.19)
    assert read_fare(own, DAY, 1000) >= 1 + 69 + 900 * 0.25
    assert read_fare(own, 170, 20) == pytest.approx(1 + 29 + 20 * 0.19)
    assert read_fare(own, 200, 20) == pytest.approx(1 + 29 + 20 * 0.27 + 20 * 0.19)


def test_the_warning_names_the_offers_that_the_plans_entry_lacks():
    (warning,) = gbfs_warnings([GO, Plan(name="Plain", minute_fee=0.3)], Settings())
    assert "the offer 'overnight' (by the clock) of Go" in warning
    assert "free km after the first day" in warning
    assert "where that offer wins: 'day rate' of Go." in warning
    assert "3 hours" not in warning


def test_the_accuracy_is_given_with_and_without_the_offers_entries():
    trips = replace(Trips.of([DAY, 30], [100, 10], [0, 0]), start=np.array([600, 600]))
    said = feed_accuracy([GO], trips)
    assert "50.0% on Go (1 too dear, typically by 27%)." in said  # 89 for 70
    assert "offers' entries: none on Go." in said


def test_packages_for_some_hours_need_no_entry_and_no_warning():
    offers = [
        {"name": "half a day", "max_hours": 12, "price": 30},
        {"name": "fortnight", "min_hours": 240, "max_hours": 336, "price": 200, "km_fee": 0.2},
    ]
    plan = Plan(hour_fee=6, day_cap=50, km_fee=0.2, offers=offers)
    (entry,) = entries(plan)
    fares = {120: 12, 720: 30, 721: 50, 9 * DAY: 450, 10 * DAY: 200, 14 * DAY: 200, 15 * DAY: 750}
    assert {m: read_fare(entry, m, 0) for m in fares} == pytest.approx(fares)
    assert gbfs_warnings([plan], Settings()) == []


def test_an_offers_entry_is_no_bargain_outside_its_hours():
    offer = {"name": "day", "price": 70, "max_hours": 24, "free_km": 100, "km_fee": 0.3}
    _, entry = entries(Plan(hour_fee=10, km_fee=0.3, offers=[offer]))
    assert (read_fare(entry, DAY, 100), entry["_max_hours"]) == (pytest.approx(70), 24)
    assert read_fare(entry, DAY + 60, 100) >= 25 * 10 + 100 * 0.3


def with_offers(seed):
    """A generated plan, without the parts that GBFS cannot state."""

    def stated(keys):
        left_out = (*NOT_STATED, "within", "vehicles", "minimum_fare")
        return {key: value for key, value in keys.items() if key not in left_out}

    keys = next(p for p in map(random_plan, range(100 * seed, 100 * seed + 99)) if "offers" in p)
    return stated(keys) | {"offers": [stated(offer) for offer in keys["offers"]]}


@pytest.mark.parametrize("seed", range(16))
def test_the_cheapest_entry_is_the_fare_and_the_plans_own_is_never_less(seed):
    keys, trips = with_offers(seed), random_trips(seed, 30)
    trips = replace(trips, minutes=np.minimum(np.ceil(trips.minutes), 4000), km=trips.km.round())
    stated = feed([Plan(**keys)])["data"]["plans"]
    for n, (minutes, km) in enumerate(zip(trips.minutes, trips.km, strict=True)):
        read = [
            read_fare(entry, minutes, km)
            for entry in stated[trips.trip_type[n] :: 4]
            if entry.get("_min_hours", 0) <= minutes / 60 <= entry.get("_max_hours", np.inf)
        ]
        fare = metered(keys, trips, n)
        assert min(read) > fare - 1e-4
        assert km > 300 or min(read) == pytest.approx(fare, abs=1e-4)


def test_real_tariffs_are_valid_gbfs_and_their_packages_are_in_it():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    cases = json.loads(shared("tariffs", "cases.json").read_text()).values()
    exported = feed([GO, *(Plan(**case["plan"]) for case in cases)])
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())
    ids = [entry["plan_id"] for entry in exported["data"]["plans"]]
    assert len(set(ids)) == len(ids)
    for case in (case for case in cases if case["plan"].get("offers")):
        plan = Plan(**case["plan"])
        day = replace(Trips.of([DAY], [80], [0]), start=np.array([600]))
        assert f"none on {plan.name or 'Plan 1'}" in feed_accuracy([plan], day)


@pytest.mark.parametrize(
    ("currency", "fee", "rate", "words"),
    [
        ("JPY", 1000, 14.5, ["333 JPY a month (paid as 1000 JPY", "14.5 JPY a minute"]),
        ("KWD", 8.265, 0.05, ["2.755 KWD a month (paid as 8.265 KWD", "0.050 KWD a minute"]),
        ("EUR", 3.015, 0.3, ["1.01 EUR a month", "0.30 EUR a minute"]),
    ],
)
def test_texts_have_the_currencys_decimals(currency, fee, rate, words):
    plan = Plan(registration_fee=fee, minute_fee=rate)
    (entry,) = entries(plan, f"currency={currency}", "model.registration_months=3")
    assert [each for each in words if each not in entry["description"][0]["text"]] == []


def test_a_plan_in_miles_has_no_km_in_its_texts():
    plan = Plan(
        hour_fee=2,
        mile_fee=0.5,
        minimum_fare=5,
        km_bands=[{"from_km": 160.9344, "km_fee": 0.248548}],
        offers=[{"name": "day", "day_fee": 80, "time_step": DAY, "free_km_per_day": 289.68}],
    )
    exported = feed([plan], "currency=USD", 'gbfs.language=["en", "de", "es", "fr", "pt"]')
    texts = [each["text"] for entry in exported["data"]["plans"] for each in entry["description"]]
    assert "0.50 USD a mile, and 0.40 USD a mile beyond 100 miles" in texts[0]
    assert "Each started 24 hours include 180 miles" in texts[0]
    assert [text for text in texts if " km" in text] == []
    assert "under 11 miles" in exported["_note"]  # 10 miles reach the minimum, in the 17th km
    assert read_fare(exported["data"]["plans"][0], 60, 100) == pytest.approx(2 + 50 / 1.609344)
