"""The GBFS export."""

import json
from datetime import UTC, datetime

import jsonschema
import pytest

from fareplan.api import InputError, Plan, fare
from fareplan.pricing.checker import payable_km
from fareplan.report.gbfs import gbfs_warnings, pricing_plans
from fareplan.settings.load import load_settings
from support.library import shared
from support.markets import TODAY
from support.problems import OFF_GRID, reference


def feed(plans, instance, *overrides):
    months = f"model.registration_months={instance.registration_months}"
    settings = load_settings(None, ["currency=usd", months, *overrides])
    return pricing_plans(plans, instance.note, settings, datetime.now(UTC))


def entries(plans, *overrides):
    return feed(plans, reference("i2"), *overrides)["data"]["plans"]


def test_the_gbfs_export_is_valid():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = feed(OFF_GRID, reference("i2"), 'gbfs.language=["en", "de", "es", "fr", "pt_br"]')
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())
    assert len({entry["plan_id"] for entry in exported["data"]["plans"]}) == 8


def gbfs_fare(entry, km, minutes):
    """As the specification has it: a rate is charged at the start of each interval."""
    parts = ((entry["per_km_pricing"], km), (entry["per_min_pricing"], minutes))
    return entry["price"] + sum(
        part["rate"]
        * len(range(part["start"], min(amount, part.get("end", amount)), part["interval"]))
        for pricing, amount in parts
        for part in pricing
    )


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
            assert gbfs_fare(entry, km, minutes) == pytest.approx(bill)
            assert entry["_monthly_fee"] == plan.registration_fee / 5
            assert f"{plan.registration_fee / 5:.2f} USD a month" in entry["description"][0]["text"]


def test_free_km_that_gbfs_cannot_express_are_rounded_down_with_a_warning():
    (entry, *_) = entries([Plan.of([0, 2.5, *[1] * 5])])
    assert (entry["per_km_pricing"][0]["start"], entry["_free_km"]) == (2, 2.5)
    assert gbfs_warnings(OFF_GRID, load_settings().gbfs) == []
    assert (
        "2.5 free km of Plan 1"
        in gbfs_warnings([Plan.of([0, 2.5, *[1] * 5])], load_settings().gbfs)[0]
    )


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
    (warning,) = gbfs_warnings(OFF_GRID, load_settings(None, dutch).gbfs)
    assert "'gbfs.phrases.nl': trip_types, monthly_fee" in warning
    with pytest.raises(InputError, match=r"phrases\.nl\.plan.*same braces"):
        load_settings(None, ["gbfs.phrases.nl.plan=Tarief {nummer}"])


def test_a_tariff_with_every_part_is_valid_gbfs():
    schema = json.loads(shared("gbfs", "system_pricing_plans-v3.0.schema.json").read_text())
    exported = feed(TODAY, reference("i2"), 'gbfs.language=["en", "de", "es", "fr", "pt"]')
    jsonschema.validate(exported, schema, format_checker=jsonschema.FormatChecker())


def test_caps_are_in_words_and_fields_and_the_rest_in_the_feed():
    go, _, tour = entries(TODAY)[::4]
    for km in (3, 40, 75):
        assert gbfs_fare(go, km, 20) == pytest.approx(fare(TODAY[0], 20, km))
        assert gbfs_fare(tour, km, 200) == pytest.approx(fare(TODAY[2], 200, km))
    assert (go["_hour_cap"], go["_day_cap"], go["_minimum_fare"]) == (14, 70, 4)
    assert "at most 70.00 USD in each 24 hours. A trip costs at least 4.00" in str(
        go["description"]
    )
    assert "7.50 USD an hour + 0.25 USD a km, and 0.18 USD a km beyond 40" in str(
        tour["description"]
    )
    (warning,) = gbfs_warnings(TODAY, load_settings().gbfs)
    assert "_hour_cap, _day_cap, _minimum_fare" in warning
