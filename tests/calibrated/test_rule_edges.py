"""Both sides of each rule of the calibrated model, without a search."""

import pytest

from fareplan.calibrated.model.measures import BILL_RISE
from fareplan.calibrated.rules.conditions import conditions_of
from fareplan.calibrated.rules.faults import dominated_pairs, table_faults
from fareplan.calibrated.rules.ranges import price_orders, price_ranges, why_flat
from fareplan.errors import InputError
from fareplan.pricing.plans.plan import Plan
from support.tiny_market import GO, PLUS, edited, terms_of, tiny

DAY = Plan(name="Day", free_km=5, km_fee=0.5, hour_fee=12, day_cap=50)


def limits(attribute, **bounds):
    return {"limits": [{"attribute": attribute, **bounds}]}


def faults(terms, *table):
    instance = tiny(terms, [20])
    return [fault.text for fault in table_faults(instance, table, instance.react(table))]


@pytest.mark.parametrize(
    ("rules", "price", "expected"),
    [
        ({}, "km_fee", (0.35, 0.65)),
        ({}, "registration_fee", (0, 0)),
        ({}, "free_km", (5, 5)),
        ({}, "trip_fee", None),
        ({"max_price_change_percent": 0}, "km_fee", (0.5, 0.5)),
        ({"max_price_change_percent": 150}, "km_fee", (0, 1.25)),
        ({"max_price_change_percent": 150}, "day_cap", (0.01, 125)),
        ({"keep": ["Day"]}, "km_fee", (0.5, 0.5)),
        (limits("km_fee", at_least=0.4, at_most=0.9), "km_fee", (0.4, 0.65)),
        (limits("km_fee", equals=0.6), "km_fee", (0.6, 0.6)),
        (limits("minute_fee", at_most=0.22), "hour_fee_low_peak", (8.4, 13.2)),
        (limits("minute_fee", at_most=0.22), "minute_fee_low_peak", None),
        (limits("minute_fee_high_peak", at_most=0.22), "hour_fee_low_peak", (8.4, 15.6)),
        (limits("free_km", at_least=8), "free_km", (8, 8)),
        (limits("free_km", at_most=3), "free_km", (3, 3)),
        (limits("trip_fee", at_least=2), "trip_fee", (2, 2.6)),
        (limits("trip_fee", at_most=2), "trip_fee", (0, 2)),
        (limits("trip_fee", at_most=2) | {"keep": ["Day"]}, "trip_fee", None),
        (limits("hour_cap", at_most=10), "hour_cap", (7, 10)),
        (
            limits("hour_cap", at_most=10) | {"max_price_change_percent": 100},
            "hour_cap",
            (0.01, 10),
        ),
        (limits("hour_cap", at_least=8, at_most=10), "hour_cap", (8, 10)),
        (limits("hour_cap", at_least=8), "hour_cap", None),
        (limits("tier_km_fee", at_most=1), "tier_km_fee", None),
        (limits("registration_fee", at_most=5), "registration_fee", (0, 0)),
        (limits("registration_fee", at_most=5, plan="Day"), "registration_fee", (0, 5)),
    ],
)
def test_the_range_of_a_price(rules, price, expected):
    found = price_ranges(terms_of(DAY, **rules)).get((0, price))
    assert (found and (found.low.value, found.high.value)) == pytest.approx(expected)


def test_the_strictest_of_several_limits_holds():
    ends = [(0.4, 0.55), (0.45, 0.6)]
    both = [{"attribute": "km_fee", "at_least": low, "at_most": high} for low, high in ends]
    found = price_ranges(terms_of(DAY, limits=both))[0, "km_fee"]
    assert (found.low.value, found.low.keys) == (0.45, ("rules.limits[1]",))
    assert (found.high.value, found.high.keys) == (0.55, ("rules.limits[0]",))


def test_a_new_tier_takes_both_its_parts_and_stays_near_the_given_rate():
    start = {"attribute": "tier_km", "equals": 50}
    with pytest.raises(InputError, match="a limit on both"):
        price_ranges(terms_of(DAY, limits=[start]))
    rate = {"attribute": "tier_km_fee", "at_most": 0.2, "plan": 1}
    found = price_ranges(terms_of(DAY, limits=[start, rate]))[0, "tier_km_fee"]
    assert (found.low.value, found.high.value) == pytest.approx((0.14, 0.2))


@pytest.mark.parametrize(("price", "asking"), [("trip_fee", 0), ("hour_cap", 1)])
def test_a_kept_plan_cannot_be_given_a_new_part_and_the_limit_that_asks_is_named(price, asking):
    both = [{"attribute": price, "at_least": 1}, {"attribute": price, "at_most": 9}]
    with pytest.raises(InputError, match=rf"limits\[{asking}\]' gives '{price}' to a plan"):
        price_ranges(terms_of(DAY, keep=["Day"], limits=both))


def orders(terms):
    return {(order.lower, order.higher) for order in price_orders(terms, price_ranges(terms))}


def test_fees_keep_their_order_in_either_unit_and_equal_ones_both_ways():
    other = Plan(registration_fee=5, free_km=9, km_fee=0.5, minute_fee=(0.1, 0.3, 0.3, 0.3))
    assert orders(terms_of(DAY, other, keep_price_order=True)) == {
        ((0, "registration_fee"), (1, "registration_fee")),
        ((0, "km_fee"), (1, "km_fee")),
        ((1, "km_fee"), (0, "km_fee")),
        ((1, "minute_fee_high_peak"), (0, "hour_fee_high_peak")),
        *(
            ((0, f"hour_fee_{kind}"), higher)
            for kind in ("high_off_peak", "low_peak", "low_off_peak")
            for higher in ((1, f"minute_fee_{kind}"), (0, "hour_fee_high_peak"))
        ),
    }
    assert not orders(terms_of(DAY, other))


def test_a_fee_that_a_limit_opens_stays_below_the_others_but_a_new_tier_has_no_order():
    full = edited(DAY, name="Full", trip_fee=1, tier_km=50, tier_km_fee=0.3)
    opened = {"trip_fee": 0.5, "tier_km": 50, "tier_km_fee": 0.4}
    opening = [{"attribute": name, "equals": x, "plan": "Day"} for name, x in opened.items()]
    found = orders(terms_of(DAY, full, keep_price_order=True, limits=opening))
    assert {pair for pair in found if pair[0][1] in opened} == {((0, "trip_fee"), (1, "trip_fee"))}


BY_TYPE = {"hour_fee": (12, 9, 9, 9)}
NIGHT = {"name": "night", "when": "22:00-07:00", "hour_fee": 1}


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({}, None),
        ({"clock_rates": [NIGHT]}, "clock_rates"),
        ({"clock_rates": [NIGHT], **BY_TYPE}, None),
        ({"clock_rates": [NIGHT | BY_TYPE]}, None),
        ({"vehicles": {"Van": {"hour_fee": 15}}}, "vehicles"),
        ({"vehicles": {"Van": {"km_fee": 1}}}, None),
        ({"vehicles": {"Van": BY_TYPE}}, None),
    ],
)
def test_a_rate_by_clock_or_class_keeps_trip_types_alike_unless_they_differ_today(changes, key):
    assert why_flat(terms_of(edited(DAY, **changes)), 0) == key


def test_the_orders_among_one_plans_time_rates():
    assert orders(terms_of(GO, off_peak_not_dearer=True)) == {
        ((0, f"minute_fee_{area}_off_peak"), (0, f"minute_fee_{area}_peak"))
        for area in ("high", "low")
    }
    flat = orders(terms_of(GO, PLUS, flat=True, keep=["Go"]))
    assert [lower[0] for lower, _ in flat] == [1] * 12


@pytest.mark.parametrize(
    ("rules", "inside", "outside", "words"),
    [
        ({}, {"km_fee": 0.35}, {"km_fee": 0.349}, "is below 0.35"),
        ({}, {"km_fee": 0.65}, {"km_fee": 0.651}, "is above 0.65"),
        ({}, {"day_cap": 65}, {"day_cap": None}, "is above 65"),
        ({}, {"trip_fee": 0}, {"trip_fee": 0.01}, "that today's plan lacks"),
        ({"price_step": {"day_cap": 5}}, {"day_cap": 55}, {"day_cap": 54}, "multiple of 5"),
        ({"price_step": {"day_cap": 7}, "keep": ["Day"]}, {}, {"day_cap": 49}, "rules.keep"),
        ({"off_peak_not_dearer": True}, {}, {"hour_fee": (12, 12, 12, 12.01)}, "off_peak_not"),
    ],
)
def test_a_price_on_each_side_of_a_rule(rules, inside, outside, words):
    terms = terms_of(DAY, **rules)
    assert not faults(terms, edited(DAY, **inside))
    (fault,) = faults(terms, edited(DAY, **outside))
    assert words in fault


def test_a_table_is_matched_with_todays_by_name():
    assert not faults(terms_of(GO, DAY, keep_price_order=True), DAY, GO)
    (fault,) = faults(terms_of(GO, DAY, keep=["Day"]), GO, PLUS)
    assert ("Day" in fault, "'rules.keep'" in fault) == (True, True)


@pytest.mark.parametrize(
    "worse",
    [
        {"registration_fee": 1},
        {"trip_fee": 1},
        {"free_km": 4},
        {"km_fee": 0.51},
        {"hour_fee": (12, 12, 12, 13)},
        {"hour_cap": None},
        {"day_cap": 51},
        {"minimum_fare": 1},
        {"tier_km": 50, "tier_km_fee": 0.51},
    ],
)
def test_a_plan_that_is_worse_in_one_part_is_dominated_unless_it_is_better_in_another(worse):
    plan = edited(DAY, hour_cap=10)
    assert dominated_pairs([plan, edited(plan, **worse)]) == [(1, 0)]
    dearer_at_peak = edited(plan, hour_fee=(13, 12, 12, 12))
    assert dominated_pairs([dearer_at_peak, edited(plan, **worse)]) == []


def test_a_dominated_plan_is_a_fault_only_under_its_rule():
    table = GO, edited(GO, name="Dear", registration_fee=1)
    assert not faults(terms_of(*table), *table)
    (fault,) = faults(terms_of(*table, no_dominated_plan=True), *table)
    assert fault.startswith("Dear beats Go on nothing")


def test_the_room_that_todays_table_has_in_each_condition():
    terms = terms_of(GO, min_members_share=0.9, max_bill_rise_percent=0, capacity=(1, 1, 0, 4))
    instance = tiny(terms, [10, 20, 30], weight=[0.5, 1, 0.5], trip_type=[0, 1, 2])
    rooms = [rule.room(instance.today_reaction) for rule in conditions_of(instance)]
    assert rooms == pytest.approx([0.1, 0, 0.25, 0, -0.25, 2])
    (fault,) = table_faults(instance, [GO], instance.today_reaction)
    assert "'low-demand area, peak'" in fault.text


@pytest.mark.parametrize(("unprotected", "rise"), [(0.049, 0.1), (0.051, 0.3)])
def test_one_member_in_twenty_may_pay_any_rise(unprotected, rise):
    terms = terms_of(GO, max_bill_rise_percent=20)
    instance = tiny(terms, [10, 10], weight=[1 - unprotected, unprotected], trip_type=[0, 1])
    reaction = instance.react([edited(GO, minute_fee=(1.1, 1.3, 1, 1))])
    (rule,) = conditions_of(instance)
    assert (BILL_RISE.value(reaction), rule.room(reaction)) == pytest.approx((rise, 0.2 - rise))
    assert rule.room(reaction, smooth=True) == pytest.approx(
        0.2 - (0.2 + (rise - 0.2) / 10), abs=1e-3
    )
