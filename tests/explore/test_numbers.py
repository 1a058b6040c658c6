"""Numbers typed on the page."""

from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.explore.numbers import readings, shown
from fareplan.pricing.plans.plan import PRICES
from support.markets import TODAY, market

SEEDED = settings(derandomize=True, deadline=None)
ONE_READING = {
    "0,29": 0.29,
    " ,5 €": 0.5,
    "$3.": 3,
    "0,125": 0.125,
    "1234,567": 1234.567,
    "1.234,5": 1234.5,
    "1,234.5": 1234.5,
    "1,000,000": 1e6,
    "1\N{NARROW NO-BREAK SPACE}440": 1440,
    "1’440.50": 1440.5,
    "−0,5": -0.5,
    "９": 9,
}
NO_NUMBER = ["", ".", "-", "nan", "inf", "1e9", "1,2,3", "1_0", "1 30", "1€50", "2²", "0.123,5"]


def test_numbers_as_people_type_them():
    assert {text: readings(text) for text in ONE_READING} == {
        text: [number] for text, number in ONE_READING.items()
    }
    assert [text for text in NO_NUMBER if readings(text)] == []


@SEEDED
@given(
    st.integers(0, 10**7),
    st.integers(0, 4),
    st.sampled_from([(",", "."), (".", ","), (" ", ","), ("'", "."), ("", ","), ("", ".")]),
)
def test_what_was_meant_is_among_the_readings_in_any_country(digits, decimals, marks):
    meant = digits / 10**decimals
    text = f"{meant:,.{decimals}f}".translate(dict(zip(map(ord, ",."), marks, strict=True)))
    assert meant in readings(text)


@SEEDED
@given(st.integers(0, 10**6), st.integers(0, 4), st.sampled_from(["km_fee", "free_km"]))
def test_what_the_page_writes_has_one_reading(digits, decimals, price):
    value = digits / 10**decimals
    assert readings(shown(PRICES[price], value)) == [value]


def form(**typed):
    return Form(CalibratedSimulator(market(), TODAY), urlencode(typed))


@pytest.mark.parametrize("field", ["minutes", "km", "1.day_cap"])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,440", "Decimals or thousands? Type 1.44 or 1440."),
        ("1.125 €", "Decimals or thousands? Type 1.1250 or 1125."),
        ("-3", "Cannot be negative."),
    ],
)
def test_a_doubtful_number_is_asked_about_and_never_used(field, text, message):
    typed = form(**{field: text})
    assert typed.messages == {field: message}
    assert None in (typed.plans, typed.trip)


def test_an_elasticity_has_no_thousands():
    assert form(usage="-1.125").elasticities.usage == -1.125
