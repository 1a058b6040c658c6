"""Fares on both sides of each bend, worked out on paper, and what a plan may be."""

import numpy as np
import pytest
from pydantic import ValidationError

from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.quote import fare
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import Plan, plan_names, prices_in, table_identity

HOURS = Plan(minute_fee=0.5, hour_cap=12)
DAYS = Plan(minute_fee=0.5, hour_cap=12, day_cap=50)
TIER = Plan(minute_fee=0, free_km=10, km_fee=0.5, tier_km=30, tier_km_fee=0.2)
FREE_BEYOND_THE_TIER = Plan(minute_fee=0, free_km=40, km_fee=0.5, tier_km=30, tier_km_fee=0.2)
MINIMUM = Plan(minute_fee=0.5, trip_fee=1, minimum_fare=4)


@pytest.mark.parametrize(
    ("plan", "minutes", "km", "expected"),
    [
        (HOURS, 23, 0, 11.5),
        (HOURS, 25, 0, 12),
        (HOURS, 61, 0, 12.5),
        (HOURS, 1441, 0, 24 * 12 + 0.5),
        (DAYS, 243, 0, 49.5),
        (DAYS, 245, 0, 50),
        (DAYS, 1440, 0, 50),
        (DAYS, 2 * 1440 + 61, 0, 112.5),
        (TIER, 5, 9, 0),
        (TIER, 5, 11, 0.5),
        (TIER, 5, 30, 10),
        (TIER, 5, 31, 10.2),
        (FREE_BEYOND_THE_TIER, 5, 39, 0),
        (FREE_BEYOND_THE_TIER, 5, 41, 0.2),
        (MINIMUM, 5, 0, 4),
        (MINIMUM, 7, 0, 4.5),
    ],
)
def test_a_fare_beside_a_bend(plan, minutes, km, expected):
    assert fare(plan, minutes, km) == pytest.approx(expected)


@pytest.mark.parametrize("day_cap", [50, 250])
@pytest.mark.parametrize("rate", [{"minute_fee": (0.5, 0.1, 0.3, 0.02)}, {"hour_fee": 7}])
def test_each_slope_is_what_a_little_more_of_that_price_adds(rate, day_cap):
    parts = {"free_km": 3, "km_fee": 0.3, "tier_km": 30, "tier_km_fee": 0.2, "trip_fee": 1}
    plan = Plan(**rate, **parts, hour_cap=11, day_cap=day_cap, minimum_fare=6)
    random = np.random.default_rng(0)
    minutes = random.lognormal(4.5, 2, 200)
    trips, weights = Trips(minutes, minutes**0.6, np.arange(200) % 4), random.random(200)
    slopes = Fares(plan, trips).quantities(weights)
    assert slopes.keys() == plan.prices.keys() - {"registration_fee", "free_km", "tier_km"}
    for name, slope in slopes.items():
        dearer = plan.with_prices(plan.prices | {name: plan.prices[name] + 1e-6})
        added = weights @ (Fares(dearer, trips).total - Fares(plan, trips).total)
        assert slope == pytest.approx(added / 1e-6, rel=1e-4, abs=1e-4), name


def test_plans_have_the_same_prices_only_if_every_part_agrees():
    renamed = Plan(name="Other", minute_fee=0.5, hour_cap=12)
    assert HOURS.has_the_prices_of(renamed)
    assert not HOURS.has_the_prices_of(DAYS)
    assert table_identity([HOURS, DAYS]) == table_identity([DAYS, renamed])
    assert table_identity([HOURS]) != table_identity([DAYS])


def test_new_prices_replace_all_the_old_ones_and_keep_the_names():
    plan = Plan(name="New", like="Old", hour_fee=6, day_cap=40).with_prices(HOURS.prices)
    assert plan == Plan(name="New", like="Old", minute_fee=0.5, hour_cap=12)
    assert plan_names([plan, HOURS]) == ["New", "Plan 2"]
    assert [price.name for price in prices_in([HOURS, MINIMUM])][-2:] == [
        "hour_cap",
        "minimum_fare",
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"minute_fee": -0.01}, "from 0 to"),
        ({"minute_fee": 1e9 + 1}, "from 0 to"),
        ({"minute_fee": True}, "a list of four"),
        ({"minute_fee": (1, 1, 1)}, "at least 4"),
        ({"minute_fee": 1, "hour_fee": 1}, "Keep one time rate"),
        ({}, "needs a 'minute_fee'"),
        ({"minute_fee": 1, "tier_km": 0}, "without its rate"),
        ({"minute_fee": 1, "tier_km_fee": 0}, "without the km"),
    ],
)
def test_a_plan_that_cannot_be_billed_is_refused(fields, words):
    with pytest.raises(ValidationError, match=words):
        Plan(**fields)
