"""Bills as they are printed, against decimal arithmetic."""

import json
from decimal import ROUND_HALF_UP, Decimal
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import Plan
from fareplan.explore.answers import answer as page_answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.pricing.billing.quote import Ride, bill
from fareplan.pricing.saved.documents import read_menu, write_plans
from fareplan.report.formats import count, money, signed
from fareplan.report.prices import bill_table, price_table
from support.cli import answer, call
from support.problems import STORED_RUN
from support.tiny_market import terms_of, tiny

SEEDED = settings(derandomize=True, deadline=None, max_examples=150)
CURRENCIES = st.sampled_from([("JPY", 0), ("EUR", 2), ("KWD", 3)])
DINARS = Plan(name="Go", trip_fee=2.755, minute_fee=0.0625, km_fee=0.0125, day_cap=12.75)


def half_up(amount, decimals):
    return amount.quantize(Decimal(10) ** -decimals, ROUND_HALF_UP)


@SEEDED
@given(st.integers(0, 10**9), st.integers(0, 3))
def test_a_half_goes_away_from_zero(units, decimals):
    amount = (units + Decimal("0.5")).scaleb(-decimals)
    text = f"{half_up(amount, decimals):,}"
    assert (money(float(amount), decimals), signed(-float(amount), decimals)) == (text, f"−{text}")


def test_whole_amounts():
    assert [count(x) for x in (0.5, 2.5, 2.4999, -0.4)] == ["1", "3", "2", "0"]


@SEEDED
@given(CURRENCIES, st.lists(st.integers(1, 999), min_size=5, max_size=5))
def test_each_line_and_the_fare_are_rounded_as_on_paper_and_add_up(currency, numbers):
    (code, decimals), (minutes, km) = currency, numbers[3:]
    trip, minute, a_km = (Decimal(5 * n).scaleb(-decimals - 1) for n in numbers[:3])
    plan = Plan(trip_fee=float(trip), minute_fee=float(minute), km_fee=float(a_km))
    rows = bill_table("", bill(plan, Ride(minutes, km)), code).rows
    shown = {row[0]: Decimal(row[-1].replace(",", "").replace("−", "-")) for row in rows}
    exact = {"Per trip": trip, "Per minute": minutes * minute, "Per km": km * a_km}
    exact["Fare"] = sum(exact.values())
    assert {k: str(shown[k]) for k in exact} == {k: str(half_up(exact[k], decimals)) for k in exact}
    assert shown.pop("Fare") == sum(shown.values())


def test_quote_in_dinars(tmp_path):
    write_plans(menu := tmp_path / "plans.csv", [DINARS], "")
    assert read_menu(menu) == (DINARS,)
    trip = ("quote", "--menu", menu, "--minutes", 1, "--km", 1, "--set", "currency=KWD")
    (found,) = answer(call(*trip, "--json"))["bills"]
    amounts = {line["name"]: line["amount"] for line in found["lines"]}
    assert amounts == {"trip_fee": 2.755, "km_fee": 0.013, "minute_fee": 0.063, "rounding": -0.001}
    assert found["fare"] == 2.83
    assert "2.830" in call(*trip).stdout


def test_quote_takes_the_currency_of_a_runs_folder(tmp_path):
    manifest = json.loads((STORED_RUN / "manifest.json").read_text())
    manifest["settings"]["currency"] = "KWD"
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "plans.json").write_text(json.dumps({"plans": [{"minute_fee": 2.755}]}))
    found = answer(call("quote", "--menu", tmp_path, "--minutes", 1, "--json"))
    assert (found["currency"], found["bills"][0]["fare"]) == ("KWD", 2.755)


@pytest.mark.parametrize(("code", "text"), [("KWD", "12.750"), ("EUR", "12.75")])
def test_a_price_table_has_the_currencys_decimals(code, text):
    rows = dict(price_table([DINARS], code).rows)
    assert (rows["Per trip"], rows["Day cap"]) == ("2.755", text)


def test_the_page_reads_and_writes_dinars():
    instance = tiny(terms_of(DINARS).model_copy(update={"decimals": 3}), [30])
    simulator = CalibratedSimulator(instance, (DINARS,))
    form = Form(simulator, urlencode({"1.trip_fee": "2.750", "minutes": 1, "km": 0}))
    texts = form.texts_of([DINARS])
    assert (texts["1.trip_fee"], texts["1.day_cap"]) == ("2.755", "12.750")
    assert page_answer(simulator, form, form.draft, "KWD").fares.rows[0][1:3] == ("2.818", "2.813")
