"""Published tariffs: their fares, their files, and what is wrong with a bad one."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, Plan, fare, read_menu
from fareplan.pricing.plans.plan import PRICES
from fareplan.pricing.saved.documents import write_plans
from fareplan.settings.load import changed, load_settings
from support.markets import OPERATOR, TODAY, metered, plans

HOURLY = {"hour_fee": 8.2, "km_fee": 0.48}
WITH_A_MINIMUM = {"minute_fee": 0.13, "km_fee": 0.29, "day_cap": 20.9, "minimum_fare": 2.55}
CAPPED = {"minute_fee": 0.41, "trip_fee": 1, "hour_cap": 14.99, "day_cap": 89.99}
TIERED = {"hour_fee": 4, "day_cap": 32, "free_km": 10, "km_fee": 0.44}
TIERED |= {"tier_km": 50, "tier_km_fee": 0.26}
TRIPS = st.tuples(st.floats(0, 5000), st.floats(0, 300), st.integers(0, 3))
seeded = settings(derandomize=True, deadline=None, max_examples=150)


@pytest.mark.parametrize(
    ("parts", "minutes", "km", "expected"),
    [
        (HOURLY, 180, 20, 34.20),
        (WITH_A_MINIMUM, 390, 140, 61.50),
        (WITH_A_MINIMUM, 5, 2, 2.55),
        (CAPPED, 25, 0, 11.25),
        (CAPPED, 1510, 0, 110.08),
        (TIERED, 600, 120, 67.80),
    ],
)
def test_the_worked_fares(parts, minutes, km, expected):
    assert fare(Plan(**parts), minutes, km) == pytest.approx(expected)


@seeded
@given(plans(), TRIPS)
def test_a_fare_is_what_a_meter_would_show(plan, trip):
    assert fare(plan, *trip) == pytest.approx(metered(plan, *trip), abs=1e-7)


@seeded
@given(plans(), TRIPS, st.floats(0, 100))
def test_a_fare_never_falls_with_time_distance_or_any_price(plan, trip, more):
    minutes, km, t = trip
    least = fare(plan, *trip) - 1e-9
    assert fare(plan, minutes + more, km, t) >= least
    assert fare(plan, minutes, km + more, t) >= least
    for name, value in plan.prices.items():
        if PRICES[name].part.is_fee:
            assert fare(plan.with_prices(plan.prices | {name: value + more}), *trip) >= least


def test_every_part_survives_plans_csv(tmp_path):
    write_plans(tmp_path / "plans.csv", TODAY, "")
    assert read_menu(tmp_path / "plans.csv") == TODAY


def test_a_table_may_have_one_column_for_a_time_rate(tmp_path):
    (tmp_path / "menu.csv").write_text(
        "Plan;Registration fee;Free km;Km fee;Hour fee;Minute fee;Day cap\n"
        "A;0;0;0,48;8,20;;\nB;5;0;0,29;;0,13;20,90\n"
    )
    assert read_menu(tmp_path / "menu.csv") == (
        Plan(name="A", **HOURLY),
        Plan(name="B", registration_fee=5, km_fee=0.29, minute_fee=0.13, day_cap=20.9),
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"current_plans": [CAPPED | {"day_cap": 0}]}, "'current_plans[0].day_cap' should be gre"),
        ({"current_plans": [CAPPED | {"tier_km": 50}]}, "without its rate, 'tier_km_fee'"),
        ({"current_plans": [CAPPED | {"tier_km_fee": 1}]}, "starts at, 'tier_km'"),
        ({"current_plans": [CAPPED | HOURLY]}, "both 'minute_fee' and 'hour_fee'"),
        ({"current_plans": [{"km_fee": 1}]}, "needs a 'minute_fee' or an 'hour_fee'"),
        ({"current_plans": [{"minute_fee": -1}]}, "'current_plans[0].minute_fee' should be a"),
        ({"current_plans": []}, "'current_plans' is empty"),
        ({"market.usage_elasticity": 0.5}, "'market.usage_elasticity' should be 0 or below"),
        ({"market.membership_elasticity": 1}, "'market.membership_elasticity' should be 0 or"),
        ({"market.membership_elasticity": "implyed"}, "should be 'measured' or 'implied'"),
        ({"market.plan_shares": [1, 2]}, "'market.plan_shares' needs a share for each"),
        ({"market.closed_plans": "Casul"}, "Did you mean 'Casual'?"),
        ({"rules.price_step": {"daycap": 1}}, "Did you mean 'day_cap'?"),
        ({"rules.price_step": {"day_cap": 0}}, "'rules.price_step.day_cap'"),
        ({"model.registration_months": 12}, "leave out 'model.registration_months'"),
        ({"model.kind": "paper"}, "cannot bill 'trip_fee'. Leave that out, or set model.kind"),
    ],
)
def test_bad_settings_get_one_message_that_names_the_key(changes, words):
    with pytest.raises(InputError) as refusal:
        changed(load_settings(OPERATOR), changes)
    assert words in str(refusal.value)
    assert str(refusal.value).count("should") <= 1


@pytest.mark.parametrize(
    "override", ["rules.keep_price_order=true", "rules.min_members_share=1", "costs.per_minute=0.1"]
)
def test_the_papers_model_refuses_what_it_would_ignore(override):
    with pytest.raises(InputError, match=f"no '{override.split('=')[0]}'.*calibrated"):
        load_settings(None, [override])
