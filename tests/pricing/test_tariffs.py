"""The language of tariffs, against real ones and against a meter that goes minute by minute."""

import json
import re
import tracemalloc
from datetime import datetime

import numpy as np
import pytest

from fareplan.api import InputError, Plan, evaluate, fare, read_instance, read_menu
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.idle_parts import idle_parts
from fareplan.pricing.billing.quote import Ride, bill
from fareplan.pricing.plans.money import decimals_of, smallest_step
from fareplan.pricing.plans.week import minutes_of
from fareplan.pricing.saved.documents import write_plans
from fareplan.settings.load import changed, load_settings
from support.cli import answer, call
from support.library import shared
from support.markets import OPERATOR
from support.problems import STORED_RUN
from support.tariffs import MONDAY, metered, random_plan, random_trips

EXAMPLES = OPERATOR.parent
SEEDS = range(40)
NIGHT = {"name": "night", "when": "22:00-07:00", "hour_fee": 1}


def test_real_tariffs_as_menus(tmp_path):
    for name, case in json.loads(shared("tariffs", "cases.json").read_text()).items():
        (tmp_path / "menu.json").write_text(json.dumps({"plans": [case["plan"]]}))
        (plan,) = read_menu(tmp_path / "menu.json")
        for trip in case["trips"]:
            given = {key: trip[key] for key in ("minutes", "km", "vehicle", "zones") if key in trip}
            found = fare(plan, **given, start=datetime.fromisoformat(trip["start"]))
            assert found == pytest.approx(trip["fare"], abs=0.001), (name, trip)
        assert idle_parts([plan]) == [], name


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_tariff(seed, tmp_path):
    keys, trips = random_plan(seed), random_trips(seed, 24)
    plan, weights = Plan(**keys, name="=A"), np.random.default_rng(seed).uniform(size=len(trips))
    fares, prices = Fares(plan, trips), plan.prices
    assert fares.total == pytest.approx([metered(keys, trips, n) for n in range(len(trips))])

    quantities = fares.quantities(weights)
    money = [name for name, kind in plan.kinds.items() if kind.part.is_fee]
    assert sum(prices[n] * quantities.get(n, 0) for n in money) == pytest.approx(
        weights @ fares.total
    )
    for name in money:
        nudged, dearer = (
            Fares(plan.repriced({name: prices[name] + more}), trips).total - fares.total
            for more in (1e-7, 3)
        )
        assert weights @ nudged / 1e-7 == pytest.approx(quantities.get(name, 0), rel=1e-4, abs=1e-3)
        assert dearer.min() > -1e-9
    assert Fares(plan.scaled(1.2), trips).total == pytest.approx(1.2 * fares.total)

    write_plans(tmp_path / "plans.csv", [plan], "")
    assert read_menu(tmp_path / "plans.csv") == (plan,) == (plan.with_prices(prices),)


BY_THE_CLOCK = Plan(
    hour_fee=2, clock_rates=[NIGHT], day_cap=30, caps=[{"hours": 168, "price": 150}]
)
WITH_LATER_DAYS = Plan(minute_fee=0.2, hour_cap=2, day_cap=45, later_day_cap=30)


@pytest.mark.parametrize(
    ("plan", "more_minutes", "expected"),
    [(BY_THE_CLOCK, 0, 52 * 150 + 30), (WITH_LATER_DAYS, 125, 45 + 364 * 30 + 2 * 2 + 5 * 0.2)],
)
def test_a_years_rental_takes_memory_for_its_days_only(plan, more_minutes, expected):
    fare(plan, 1, 0, start=MONDAY)
    tracemalloc.start()
    found = fare(plan, 365 * 1440 + more_minutes, 0, start=MONDAY)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == pytest.approx(expected)
    assert peak < 365 * 300


@pytest.mark.parametrize(
    ("when", "hours"),
    [
        ("Saturday – Sunday", 48),
        ("sat, sun 8:00 - 24:00", 32),
        ("Fri-Mon", 96),
        ("07:00-07:00", 168),
        ("Tues", 24),
    ],
)
def test_other_spellings_of_a_when(when, hours):
    assert minutes_of(when).sum() == 60 * hours


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"week_cap": 100},
            "unknown key 'week_cap'. That part is written as caps = [{ hours = 168",
        ),
        ({"night_rate": 1}, "written as clock_rates = [{"),
        (
            {"vehicles": {"Van": {"weekendFee": 1}}},
            "'current_plans[0].vehicles.Van' has the unknown",
        ),
        ({"vat": 19}, "written as tax = {"),
        ({"time_stepp": 15}, "Did you mean 'current_plans.time_step'"),
        ({"clock_rates": [NIGHT | {"when": "at night"}]}, "clock_rates[0].when' should be such as"),
        ({"clock_rates": [NIGHT | {"when": "22:00-25:00"}]}, "25:00, which is no time of day"),
        ({"clock_rates": [NIGHT | {"when": "Sa-So"}]}, "'so', which is no day in English"),
        ({"clock_rates": [NIGHT, NIGHT]}, "two prices called 'night.hour_fee'"),
        ({"clock_rates": [{"name": "x", "when": "Sun"}]}, "needs a 'minute_fee', 'hour_fee' or"),
        ({"day_cap": 9, "caps": [{"hours": 24, "price": 8}]}, "two caps for 24 hours"),
        ({"km_fee": 1, "mile_fee": 1}, "both 'km_fee' and 'mile_fee'"),
        ({"offers": [{"name": "x", "min_hours": 5, "max_hours": 3}]}, "'min_hours' above"),
        ({"vehicles": {"Van": {}, "VAN": {}}}, "two vehicle classes called 'Van'"),
    ],
)
def test_a_wrong_key_points_to_the_right_part(keys, words):
    with pytest.raises(InputError) as refusal:
        changed(load_settings(OPERATOR), {"current_plans": [{"hour_fee": 3, **keys}]})
    assert words in str(refusal.value)


@pytest.mark.parametrize(
    ("column", "words"), [("Week cap", "Write caps = ["), ("minimun_fare", "Write minimum_fare")]
)
def test_a_wrong_column_of_a_menu_is_not_passed_over(column, words, tmp_path):
    (menu := tmp_path / "menu.csv").write_text(
        f"plan,registration_fee,free_km,km_fee,hour_fee,Remark,{column}\nA,0,0,0.3,4,new,150\n"
    )
    with pytest.raises(InputError, match=re.escape(words)):
        read_menu(menu)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"day_cap": 73}, "In Plan 1, the cap 'day_cap' never applies"),
        ({"day_cap": 71}, None),
        ({"day_cap": 60, "clock_rates": [NIGHT]}, "the cap 'day_cap' never applies"),
        ({"day_cap": 20, "caps": [{"hours": 168, "price": 141}]}, "the cap 'cap_168h' never"),
        ({"day_cap": 70, "vehicles": {"S": {"hour_fee": 2}, "L": {}}}, "In Plan 1 for S, the cap"),
        ({"clock_rates": [NIGHT, NIGHT | {"name": "late", "when": "01:00-03:00"}]}, "rate 'late'"),
        (
            {"offers": [{"name": "6 h", "max_hours": 6, "price": 18.5}]},
            "'6 h' is never the cheapest",
        ),
        ({"offers": [{"name": "6 h", "max_hours": 6, "price": 17.5}]}, None),
        ({"offers": [{"name": "eve", "within": "Tue 18:30-22:00", "price": 10.4}]}, None),
    ],
)
def test_a_part_that_can_never_apply(keys, words):
    found = idle_parts([Plan(hour_fee=3, **keys)])
    assert [words in warning for warning in found] == [True] * bool(words)


def test_a_fare_asks_for_what_its_plan_needs():
    plan = Plan(
        name="A", hour_fee=3, clock_rates=[NIGHT], vehicles={"S": {}, "Van": {"day_fee": 96}}
    )
    assert fare(plan, 120, 0, start=MONDAY.replace(hour=6), vehicle=" van") == pytest.approx(5)
    for given, words in (
        ({"vehicle": "S"}, "needs the trip's 'start'"),
        ({"start": MONDAY}, "needs the 'vehicle': one of S, Van"),
        ({"start": MONDAY, "vehicle": "Bus"}, "has no vehicle class 'Bus'"),
    ):
        with pytest.raises(InputError, match=words):
            fare(plan, 60, 0, **given)


@pytest.mark.parametrize(
    "keys",
    [{"clock_rates": [NIGHT]}, {"time_step": 15}, {"vehicles": {"S": {}}}, {"monthly_credit": 5}],
)
def test_the_papers_model_refuses_a_new_part_by_name(keys):
    with pytest.raises(InputError, match=f"cannot bill '{next(iter(keys))}'"):
        evaluate(read_instance(STORED_RUN), [Plan(minute_fee=0.2, **keys)])
    with pytest.raises(InputError, match="no 'tax'"):
        load_settings(None, ["tax.percent=19"])


@pytest.mark.parametrize(
    ("price", "decimals", "step"),
    [(880, 0, 1), (0.3, 2, 0.01), (0.2145, 2, 1e-4), (7 / 60, 2, 0.01)],
)
def test_a_price_keeps_its_decimals(price, decimals, step):
    assert smallest_step(price, decimals) == step


def test_the_decimals_of_a_currency():
    assert [decimals_of(code) for code in ("JPY", "EUR", "KWD")] == [0, 2, 3]


def test_quote_gives_each_plans_lines():
    config = EXAMPLES / "station-based.toml"
    trip = ("--start", "2026-06-19 18:00", "--minutes", 1810, "--km", 130, "--vehicle", "van")
    bills = answer(call("quote", "--config", config, *trip, "--json"))["bills"]
    assert {line["name"]: line["quantity"] for line in bills[0]["lines"]} == pytest.approx(
        {
            "trip_fee": 1,
            "Van.km_fee": 100,
            "Van.km_fee_from_100": 30,
            "Van.hour_fee": 5,
            "Van.night.hour_fee": 1.25,
            "Van.day_cap": 1,
        }
    )
    plans, ride = (
        load_settings(config).current_plans,
        Ride(1810, 130, 0, MONDAY.replace(day=19, hour=18), "Van"),
    )
    exact = [sum(x.amount for x in bill(p, ride)) for p in plans]
    assert [each["fare"] for each in bills] == pytest.approx(exact, abs=0.005)
    assert "180.50" in call("quote", "--config", config, *trip).stdout
    refused = call("quote", "--config", config, "--minutes", 5)
    assert (refused.returncode, "needs the 'vehicle'" in refused.stderr) == (2, True)
