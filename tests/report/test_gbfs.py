"""The GBFS export."""

import json
import re
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

import jsonschema
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, Plan
from fareplan.paper.checker import payable_km
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import PRICES
from fareplan.pricing.saved.documents import read_menu
from fareplan.report.folder.gbfs import feed_accuracy, gbfs_warnings, pricing_plans
from fareplan.report.folder.gbfs_fares import NOT_STATED
from fareplan.settings.load import changed, load_settings
from fareplan.settings.root import Settings
from fareplan.store.artifacts import digest
from support.gbfs_reader import read_fare
from support.library import shared
from support.markets import OPERATOR, TODAY, amounts, market, metered, plans
from support.problems import OFF_GRID, reference
from support.tariffs import random_plan, random_trips

DAY, WEEK = 1440, 7 * 1440
SEEDED = settings(derandomize=True, max_examples=40, deadline=None)
CASUAL = Plan(
    name="Casual",
    trip_fee=1,
    free_km=5,
    km_fee=0.30,
    minute_fee=0.28,
    hour_cap=13,
    day_cap=70,
    minimum_fare=3,
)


@cache
def settings_with(*overrides):
    return load_settings(None, ["currency=usd", *overrides])


def warnings(*plans):
    return gbfs_warnings(plans, settings_with())


def feed(plans, instance, *overrides):
    months = f"model.registration_months={instance.registration_months}"
    return pricing_plans(plans, instance.note, settings_with(months, *overrides), datetime.now(UTC))


def entries(plans, *overrides):
    return pricing_plans(plans, "", settings_with(*overrides), datetime.now(UTC))["data"]["plans"]


def test_the_gbfs_export_is_valid():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = feed(OFF_GRID, reference("i2"), 'gbfs.language=["en", "de", "es", "fr", "pt_br"]')
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())
    assert len({entry["plan_id"] for entry in exported["data"]["plans"]}) == 8


@pytest.mark.parametrize(("km", "minutes"), [(1, 4), (3, 17), (12, 40)])
def test_a_trip_priced_from_the_export_costs_what_the_model_bills(km, minutes):
    instance = reference("i2", registration_months=5)
    segment = instance.segments[0].model_copy(update={"km_per_trip": (km,) * 4})
    exported = iter(feed(OFF_GRID, instance)["data"]["plans"])
    for plan in OFF_GRID:
        for t, entry in zip(range(4), exported, strict=False):
            bill = plan.minute_fee[t] * minutes + plan.km_fee * payable_km(
                instance, segment, t, plan.free_km
            )
            assert read_fare(entry, minutes, km) == pytest.approx(bill)
            assert entry["_monthly_fee"] == plan.registration_fee / 5
            assert f"{plan.registration_fee / 5:.2f} USD a month" in entry["description"][0]["text"]


def test_free_km_that_are_not_whole_make_one_km_cheaper():
    plan = Plan.of([0, 2.5, *[1] * 5])
    (entry, *_) = entries([plan])
    assert [read_fare(entry, 0, km) for km in range(5)] == [0, 0, 0, 0.5, 1.5]
    assert entry["_free_km"] == 2.5
    assert warnings(plan, *OFF_GRID) == []


def test_an_id_follows_the_name_or_else_the_prices_and_never_the_place():
    def ids(*plans):
        return [entry["plan_id"] for entry in entries(plans)[::4]]

    named, unnamed = OFF_GRID
    assert ids(named, unnamed) == ids(unnamed, named)[::-1]
    assert ids(named) == ids(Plan.of(unnamed.values, "Odd")) == ["Odd-high-peak"]
    assert ids(unnamed) == ids(Plan.of(unnamed.values, "Plan 2")) != ids(Plan.of(named.values))
    alike = ids(*(Plan.of(named.values, name) for name in ("a b", "a-b", "基本", "高级")))
    assert len(set(alike)) == 4
    assert all(plan_id.isascii() and " " not in plan_id for plan_id in alike)


def test_the_texts_are_in_the_languages_asked_for():
    entry = entries(OFF_GRID, 'gbfs.language=["de", "en"]')[4]
    assert entry["name"] == [
        {"text": "Tarif 2: Zone mit hoher Nachfrage, Hauptzeit", "language": "de"},
        {"text": "Plan 2: high-demand area, peak", "language": "en"},
    ]
    german = entry["description"][0]["text"]
    assert "0,25 USD pro Minute + 0,70 USD pro km nach den ersten 3 km" in german
    assert german.endswith("Hauptzeit: Mo–So 10:00–22:00; Sa 22:00–01:00.")


def test_another_language_takes_your_phrases_and_names_those_missing():
    dutch = ["gbfs.language=nl", "gbfs.phrases.nl.plan=Tarief {number}"]
    assert entries(OFF_GRID, *dutch)[4]["name"][0]["text"].startswith("Tarief 2: ")
    (warning,) = gbfs_warnings(OFF_GRID, load_settings(None, dutch))
    assert "'gbfs.phrases.nl': trip_types, monthly_fee" in warning
    with pytest.raises(InputError, match=r"phrases\.nl\.plan.*same braces"):
        load_settings(None, ["gbfs.phrases.nl.plan=Tarief {nummer}"])


def test_a_tariff_with_every_part_is_valid_gbfs():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = feed(TODAY, reference("i2"), 'gbfs.language=["en", "de", "es", "fr", "pt"]')
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())


def test_caps_and_the_minimum_are_also_in_words_and_fields():
    go, _, tour = entries(TODAY)[::4]
    assert (go["_hour_cap"], go["_day_cap"], go["_minimum_fare"]) == (14, 70, 4)
    assert "at most 70.00 USD in each 24 hours. A trip costs at least 4.00" in str(
        go["description"]
    )
    assert "7.50 USD an hour + 0.25 USD a km, and 0.18 USD a km beyond 40" in str(
        tour["description"]
    )


def test_the_reader_prices_the_first_example_of_the_specification():
    """Nothing for the first 10 km, then 1 a km, and after 25 km 0.50 a km and 3 every 5 km."""
    segments = [
        {"start": 10, "rate": 1, "interval": 1, "end": 25},
        {"start": 25, "rate": 0.5, "interval": 1},
        {"start": 25, "rate": 3, "interval": 5},
    ]
    entry = {"price": 2, "per_km_pricing": segments}
    fares = {km: read_fare(entry, 0, km) for km in (10, 10.1, 25, 26, 30, 31)}
    assert fares == {10: 2, 10.1: 3, 25: 17, 26: 20.5, 30: 22.5, 31: 26}


def test_a_day_on_the_tutorials_plan():
    (entry, *_) = entries([CASUAL])
    assert read_fare(entry, DAY, 120) == pytest.approx(105.50)
    assert read_fare(entry, 2, 1) == 3
    assert read_fare(entry, 30 * DAY, 0) == pytest.approx(1 + 30 * 70)


def same_fares(entry, plan, t, minutes, km):
    """The feed's and the plan's own, for every one of the minutes with every one of the km."""
    minutes, km = (each.ravel() for each in np.meshgrid(minutes, km))
    own = Fares(plan, Trips.of(minutes, km, [t] * len(km))).total
    return read_fare(entry, minutes, km), own, minutes, km


@SEEDED
@given(plans(), st.integers(0, 3), st.sampled_from([1, 1, 17_003]))
def test_without_a_minimum_every_whole_minute_and_km_of_a_week_is_exact(plan, t, exchange_rate):
    prices = {
        name: value * (exchange_rate if PRICES[name].part.is_fee else 1)
        for name, value in plan.prices.items()
        if name != "minimum_fare"
    }
    plan = plan.with_prices(prices)
    entry = entries([plan])[t]
    for grid in ((range(WEEK + 1), [0]), ([0, 61], [*range(120), 5000])):
        in_feed, own, *_ = same_fares(entry, plan, t, *grid)
        np.testing.assert_allclose(in_feed, own, rtol=1e-11, atol=1e-4)
    assert warnings(plan) == []
    assert len(entry["per_km_pricing"]) <= 4
    assert len(entry["per_min_pricing"]) <= 200


@SEEDED
@given(plans(), st.integers(0, 3))
def test_after_a_week_whole_days_are_exact_and_no_trip_is_too_cheap(plan, t):
    plan = plan.model_copy(update={"minimum_fare": None})
    minutes = [*range(WEEK, WEEK + 3 * DAY, 3), 400 * DAY, 400 * DAY + 1]
    in_feed, own, minutes, _ = same_fares(entries([plan])[t], plan, t, minutes, [9])
    assert (in_feed >= own - 1e-3).all()
    whole_days = minutes % DAY == 0
    np.testing.assert_allclose(in_feed[whole_days], own[whole_days], atol=1e-3)


@SEEDED
@given(plans(), amounts(30), st.sampled_from(["", "km_fee", "minute_fee hour_fee"]))
def test_a_minimum_fare_is_exact_but_for_the_trips_that_the_warning_names(plan, minimum, free):
    """The plan has one time rate, and sometimes charges nothing for distance or for time."""
    prices = {
        name: 0 if any(part in name for part in free.split()) else value
        for name, value in plan.prices.items()
    }
    rates = [name for name in prices if PRICES[name].part.by_trip_type]
    plan = plan.with_prices(
        prices | dict.fromkeys(rates, prices[rates[0]]) | {"minimum_fare": minimum}
    )
    grid = [*range(1, 130), *range(130, WEEK, 397)], [*range(90), 400, 5000]
    in_feed, own, minutes, km = same_fares(entries([plan])[0], plan, 0, *grid)
    excess, said = in_feed - own, " ".join(warnings(plan))
    assert excess.min() > -1e-4
    assert bool(said) == (excess.max() > 1e-4)
    assert not (free and said)
    if said:
        words = re.search(r"under (\d+) (\w+) by at most (.*)\.", said.replace(",", ""))
        amounts_of_trips = {"minutes": minutes, "km": km}[words[2]]
        assert excess[amounts_of_trips >= int(words[1])].max(initial=0) < 1e-4
        assert excess.max() < float(words[3]) + 1e-4


def test_a_minimum_fare_includes_whichever_of_time_and_distance_reaches_it_sooner():
    by_the_km = Plan(name="Far", hour_fee=2, km_fee=0.4, minimum_fare=5)
    reached_at_once = Plan(trip_fee=1, minute_fee=0.3, km_fee=2, minimum_fare=1.3)
    (warning,) = warnings(CASUAL, by_the_km, reached_at_once)
    said = "Casual under 8 minutes, by at most 2{0}; Far under 13 km, by at most 5{0}."
    assert warning.endswith(said.format(".00"))
    assert feed([CASUAL, by_the_km], reference("i2"))["_note"].endswith(said.format(".00"))


@pytest.mark.parametrize(
    ("parts", "most", "is_exact_for_ever"),
    [
        ({}, 1, True),
        ({"hour_cap": 99, "day_cap": 999}, 1, True),
        ({"hour_cap": 13}, 15, True),
        ({"hour_cap": 2}, 8, True),
        ({"day_cap": 70}, 8, False),
        ({"hour_cap": 13, "day_cap": 70}, 49, False),
    ],
)
def test_caps_take_few_segments(parts, most, is_exact_for_ever):
    plan = Plan(minute_fee=0.28, **parts)
    (entry, *_) = entries([plan])
    assert len(entry["per_min_pricing"]) <= most
    in_feed, own, *_ = same_fares(entry, plan, 0, range(50 * DAY, 51 * DAY), [0])
    assert np.allclose(in_feed, own) == is_exact_for_ever


def test_a_minimum_that_a_week_does_not_reach_leaves_no_later_day_free():
    plan = Plan(minute_fee=0.1, day_cap=1, minimum_fare=20)
    assert read_fare(entries([plan])[0], WEEK, 0) == 20
    assert read_fare(entries([plan])[0], 40 * DAY, 0) >= 40


def test_unlimited_free_km_are_one_segment():
    (entry, *_) = entries([Plan(minute_fee=0, free_km=1e9, km_fee=0.2)])
    assert entry["per_km_pricing"] == [{"start": 10**9, "rate": 0.2, "interval": 1}]


@settings(SEEDED, max_examples=10)
@given(st.lists(plans(), min_size=1, max_size=2))
def test_any_table_is_valid_gbfs(table):
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = json.loads(json.dumps(feed(table, reference("i2")), allow_nan=False))
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())


def test_how_far_off_the_feed_is_over_a_log():
    trips = market().members.trips
    said = feed_accuracy(TODAY, trips)
    assert f"Over {len(trips):,} logged trips" in said
    for plan in TODAY:
        by_type, logged = entries([plan]), (trips.minutes, trips.km, trips.trip_type)
        off = [
            abs(read_fare(by_type[t], m, km) / metered(plan, m, km, t) - 1) > 0.05
            for m, km, t in zip(*logged, strict=True)
        ]
        assert f"{f'{np.mean(off):.1%}' if any(off) else 'none'} on {plan.name}" in said


def test_opposite_errors_do_not_cancel():
    """The feed charges 6 for each hour. The table charges 3 at night, 9 on Sunday and else 6."""
    rates = [
        {"name": "night", "when": "00:00-06:00", "hour_fee": 3},
        {"name": "Sunday", "when": "Sun", "hour_fee": 9},
    ]
    plan = Plan(name="Clock", hour_fee=6, clock_rates=rates)
    starts = np.array([60, 600, 600, 6 * DAY + 600])
    trips = replace(Trips.of([60] * 4, [0] * 4, [0] * 4), start=starts)
    assert Fares(plan, trips).total.sum() == 4 * 6
    said = feed_accuracy([plan, Plan(name="Flat", hour_fee=6)], trips)
    assert "50.0% on Clock (1 too dear and 1 too cheap, typically by 67%); none on Flat." in said


NAMES = [None, "", "Plan 1", "Plan 2", "A", "a", "A 2", "A-2", "A high", "é", digest("é")[:8]]


@SEEDED
@given(st.lists(st.tuples(st.sampled_from(NAMES), st.sampled_from([1, 2])), max_size=6))
def test_no_two_plans_share_an_id_and_only_a_repeated_one_changes(drawn):
    table = [Plan(name=name, minute_fee=rate) for name, rate in drawn]
    ids = [entry["plan_id"] for entry in entries(table)]
    alone = [entry["plan_id"] for plan in table for entry in entries([plan])]
    assert len(set(ids)) == len(ids)
    assert [ids[alone.index(plan_id)] for plan_id in alone] == alone


def test_released_ids_stay():
    released = {
        None: "plan-40443272-high-peak",
        "Basic": "Basic-high-peak",
        "Go Plus": "Go-Plus-bd725c96-high-peak",
        "基本": "1ca92480-high-peak",
    }
    table = [Plan(name=name, minute_fee=0.2) for name in released]
    assert [entry["plan_id"] for entry in entries(table)[::4]] == [*released.values()]


@pytest.mark.parametrize("seed", range(12))
def test_steps_bands_and_caps_are_exact_in_every_class(seed):
    left_out = ("minimum_fare", "offers")

    def stated(keys):
        own = {key: x for key, x in keys.items() if key not in (*NOT_STATED, *left_out)}
        return own | (
            {"vehicles": {n: stated(v) for n, v in own["vehicles"].items()}}
            if "vehicles" in own
            else {}
        )

    plan, trips = Plan(**stated(random_plan(seed))), random_trips(seed, 60)
    trips = replace(trips, minutes=np.minimum(np.ceil(trips.minutes), 10_080), km=trips.km.round())
    entries = pricing_plans([plan], "", Settings(), datetime.now(UTC))["data"]["plans"]
    assert len({entry["plan_id"] for entry in entries}) == 4 * len(plan.tariffs)
    rows = trips.trip_type + 4 * trips.vehicle.places * bool(plan.vehicles)
    read = [
        read_fare(entries[n], *trip) for n, *trip in zip(rows, trips.minutes, trips.km, strict=True)
    ]
    assert read == pytest.approx(Fares(plan, trips).total, abs=1e-4)


def test_an_offer_is_in_the_description_with_its_terms():
    plans = read_menu(OPERATOR.with_name("free-floating.toml"))
    text = pricing_plans(plans, "", Settings(), datetime.now(UTC))["data"]["plans"][0][
        "description"
    ][0]["text"]
    assert "3 hours (29.00 EUR + 0.27 EUR a minute, The first 180 minutes are free)" in text
    assert "overnight (24.00 EUR, 19:00-09:00)" in text


def test_the_feed_lists_what_it_cannot_state_and_takes_its_tax_from_the_settings():
    settings = load_settings(OPERATOR.with_name("station-based.toml"))
    for in_prices in (True, False):
        taxed = changed(settings, {"tax.in_prices": in_prices})
        feed = pricing_plans(settings.current_plans, "", taxed, datetime.now(UTC))
        assert {entry["is_taxable"] for entry in feed["data"]["plans"]} == {not in_prices}
    assert (
        "('clock_rates'); booked time that is not used ('unused_booking_share')." in feed["_note"]
    )
    van = feed["data"]["plans"][8]
    assert (van["plan_id"], van["_vehicle_class"]) == ("Start-Van-high-peak", "Van")
    assert "night (23:00-07:00): 2.00 EUR an hour" in van["description"][0]["text"]
    assert read_fare(van, 27 * 1440, 0) == pytest.approx(1.5 + 4 * 410)
