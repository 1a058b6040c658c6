"""A tariff in miles is shown in miles."""

import re
from urllib.parse import urlencode

import pytest

from fareplan.api import Plan, evaluate
from fareplan.calibrated.advice.levers import levers
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.pricing.billing.quote import Ride, bill
from fareplan.pricing.plans.distance import distance_unit
from fareplan.pricing.saved.documents import read_menu, write_plans
from fareplan.report.comparison import comparison_tables
from fareplan.report.prices import (
    bill_table,
    plan_in_a_line,
    price_table,
    profit_table,
    steps_table,
)
from fareplan.store.runs import read_manifest
from support.problems import STORED_RUN
from support.tiny_market import edited, terms_of, tiny

# 180 miles a day are free, and a mile beyond 500 costs 0.3219.
GO = Plan(
    name="Go",
    hour_fee=9,
    mile_fee=0.5,
    free_km_per_day=289.68192,
    km_bands=[{"from_km": 804.672, "km_fee": 0.2}],
)
ALL_IN = Plan(name="All in", hour_fee=14)


def has_km(*texts):
    return re.findall(r"(?im)^.*\bkm\b.*$", "\n".join(texts))


@pytest.mark.parametrize(
    ("tables", "text"),
    [
        ([{}], "1,609 km"),
        ([{"km_fee": 0.3}], "1,609 km"),
        ([{"mile_fee": 0.5}, {}], "1,000 miles"),
        ([{"mile_fee": 0.5, "free_km_per_day": 290}], "1,000 miles"),
        ([{"vehicles": {"Van": {"mile_fee": 0.5}}}], "1,000 miles"),
        ([{"offers": [{"name": "day", "free_miles": 50, "mile_fee": 1}]}], "1,000 miles"),
        ([{"mile_fee": 0.5}, {"km_fee": 0.3}], "1,609 km"),
    ],
)
def test_the_unit_of_a_table(tables, text):
    assert distance_unit([Plan(hour_fee=3, **keys) for keys in tables]).text(1609.344) == text


def test_parts_that_have_only_a_key_in_km_are_converted():
    table = price_table([GO, ALL_IN], "USD")
    rows = {label: cells for label, *cells in table.rows}
    assert has_km(table.text(), plan_in_a_line(GO)) == []
    assert rows["Free miles a day"] == ["180", "–"]
    assert rows["Per mile"] == ["0.50", "–"]
    assert rows["Per mile beyond 500 miles"] == ["0.3219", "–"]
    assert bill_table("Go", bill(GO, Ride(60, 600 * 1.609344)), "USD").rows == (
        ("Per mile", "320", "0.50", "160.00"),
        ("Per mile beyond 500 miles", "100", "0.321869", "32.19"),
        ("Per hour", "1", "9.00", "9.00"),
        ("Fare", "", "", "201.19"),
    )


def test_a_scored_table_with_its_steps_faults_cautions_and_levers():
    instance = tiny(terms_of(GO, ALL_IN), [30, 600])
    found = evaluate(instance, [edited(GO, mile_fee=1, free_km_per_day=100), ALL_IN])
    tables = (steps_table(found).text(), profit_table(found).text())
    assert has_km(*tables, *found.warnings, *found.departures) == []
    assert "Go's 'free miles a day' is not today's 180," in " ".join(found.departures)
    assert "km_fee" not in {lever.price for lever in levers(instance, [GO, ALL_IN])}


def test_the_page_takes_and_gives_miles():
    simulator = CalibratedSimulator(tiny(terms_of(GO, ALL_IN), [30]), (GO, ALL_IN))
    form = Form(simulator, urlencode({"minutes": 60, "miles": 200}))
    found = answer(simulator, form, form.draft, "USD")
    assert form.plans == (GO, ALL_IN)
    assert found.fares.rows[0][:2] == ("Go", "19.00")
    assert has_km(*(row.label for row in form.rows), *(x.text() for x in found.bills)) == []
    typed = Form(simulator, urlencode({"1.free_km_per_day": 100})).plans
    assert typed[0].free_km_per_day == pytest.approx(160.9344)


def test_compare():
    def run(plan):
        stored = read_manifest(STORED_RUN)
        summary = stored.summary.model_copy(update={"plans": (plan,), "mean_km": 16.09344})
        return stored.model_copy(update={"summary": summary})

    facts, prices, _ = comparison_tables(run(GO), run(edited(GO, free_km_per_day=160.9344)))
    assert ("Mean trip, miles", "10.00", "10.00", "0.0%") in facts.rows
    assert prices.rows == (("Go: free miles a day", "180", "100", "−44.4%"),)


def test_a_menu_comes_back_in_miles(tmp_path):
    plans = (edited(GO, free_miles=20), ALL_IN)
    write_plans(tmp_path / "plans.csv", plans, "")
    assert read_menu(tmp_path / "plans.csv") == plans
