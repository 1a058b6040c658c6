"""A tariff in miles is shown in miles."""

import pytest

from fareplan.api import Plan
from fareplan.pricing.distance import distance_unit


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
