"""Reactions of a member or two, worked out on paper."""

from math import exp, log

import numpy as np
import pytest

from fareplan.calibrated.answer.scoring import market_figures, outcome_of
from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.model.members import UNKNOWN_PLAN
from fareplan.calibrated.model.reactions import Reaction
from fareplan.errors import InputError
from fareplan.pricing.plans.plan import Plan
from support.tiny_market import COSTS, GO, PLUS, edited, terms_of, tiny


@pytest.mark.parametrize("trip_fee", [0, 12])
def test_every_figure_of_one_kind_of_member(trip_fee):
    """Their trip cost 6 + 20 + 4 today. It now costs 20 + 4 and the new trip fee."""
    today = Plan(registration_fee=10, trip_fee=6, minute_fee=1, km_fee=0.4)
    instance, table = tiny(terms_of(today), [20], weight=1000), [edited(today, trip_fee=trip_fee)]
    use = exp(-0.5 * (trip_fee - 6) / 30)
    members = 1000 * 2 / (1 + exp(2 * (30 * (1 - use) / 0.5) / 40))
    trips, bill = members * use, 10 + use * (24 + trip_fee)
    leavers, joiners = max(1000 - members, 0), max(members - 1000, 0)

    outcome = outcome_of(instance, table, instance.react(table))
    assert outcome.profit_by_source.amounts == pytest.approx(
        {"minute_fees": 20 * trips, "km_fees": 4 * trips, "trip_fees": trip_fee * trips}
        | {"registration_fees": 10 * members, "vehicles": -3 * members}
        | {"fuel": -trips, "rental_time": -trips}
    )
    assert outcome.profit == pytest.approx(members * (bill - 3) - 2 * trips)
    assert (outcome.members, outcome.trips) == (round(members), round(trips))
    assert outcome.trips_served == (((round(trips), 0, 0, 0),),)
    assert outcome.vehicles == pytest.approx(members / 100)
    assert outcome.hours_per_vehicle_day == pytest.approx(use * 20 * 100 / 60 / 30.4375)
    (row,) = outcome.by_segment
    assert (row.monthly_bill, row.leavers, row.joiners) == pytest.approx((bill, leavers, joiners))
    assert (*row.shares, row.status_quo_share) == pytest.approx(
        (1 - leavers / 1000, leavers / 1000)
    )
    assert row.utilities == pytest.approx([-2 * (40 + 60 * (1 - use)) / 40])

    figures = market_figures(instance, table, instance.react(table))
    assert (figures.today.revenue, figures.today.trips) == pytest.approx((40_000, 1000))
    assert (figures.menu.revenue, figures.menu.trips) == pytest.approx((members * bill, trips))
    assert (figures.menu.leavers, figures.menu.joiners) == pytest.approx((leavers, joiners))


def test_each_segment_has_its_own_members_and_trips():
    instance = tiny(terms_of(GO), [10, 30], weight=[3, 5], trip_type=[1, 2], segment=[0, 1])
    outcome = outcome_of(instance, [GO], instance.today_reaction)
    assert outcome.trips_served == (((0, 3, 0, 0), (0, 0, 5, 0)),)
    assert outcome.members_by_plan == ((3, 5),)
    assert [row.monthly_bill for row in outcome.by_segment] == pytest.approx([10, 30])


def test_a_plan_that_a_member_may_not_take_counts_for_nothing():
    instance = tiny(terms_of(GO, PLUS), [100, 100, 0], closed=[(1, 1), (1, 2)])
    who = instance.population
    assert who.mean_fares[0].tolist() == [75, 100, 0]
    assert who.bill_size.tolist() == [80, 100, 0.01]
    assert who.today_burden[1] == pytest.approx(100)
    assert instance.today_reaction.shares[:, 1].tolist() == [1, 0]


def test_a_member_without_a_known_plan_is_on_each_by_its_chance():
    who = tiny(terms_of(GO, PLUS), [100, 100], plan=[UNKNOWN_PLAN, 1]).population
    on_go = 1 / (1 + exp(2 * (100 - 60) / 80))
    assert who.on_plan == pytest.approx(np.array([[on_go, 0], [1 - on_go, 1]]))
    assert who.own_bills == pytest.approx([60 + 40 * on_go, 60])


def test_losing_one_of_two_equal_plans_is_a_burden():
    instance = tiny(terms_of(GO, edited(GO, name="Twin")), [100])
    assert instance.today_reaction.table_burden == pytest.approx([100])
    assert instance.react([GO]).table_burden == pytest.approx([100 + 100 / 2 * log(2)])


@pytest.mark.parametrize(
    ("table", "bills"),
    [
        ([GO, edited(PLUS, registration_fee=16)], [100, 66]),
        ([edited(GO, minute_fee=0.9)], [90, 90]),
        ([GO, PLUS, Plan(name="New", like="Plus", minute_fee=0.1)], [100, 60]),
        ([GO, *(Plan(name=f"{x}", like="Plus", minute_fee=x) for x in (0.8, 0.7))], [100, 70]),
    ],
)
def test_a_bill_is_on_the_members_own_plan_while_that_is_there(table, bills):
    reaction = tiny(terms_of(GO, PLUS), [100, 100], plan=[0, 1]).react(table)
    assert reaction.bills_if_nothing_changes == pytest.approx(bills)
    assert reaction.bill_rises == pytest.approx(np.array(bills) / [100, 60] - 1)


@pytest.mark.parametrize(
    ("prices", "taken_for"),
    [
        ({"registration_fee": 20, "minute_fee": 2}, "Go"),  # the dearer of the two that it exceeds
        ({"registration_fee": 90, "minute_fee": 0.6}, "Plus"),  # Go is dearer in its fares
        ({"minute_fee": 0.9}, "Go"),  # neither is cheaper for everybody, and Go is nearer
        ({"minute_fee": 0.4}, "Plus"),
        ({"minute_fee": 0.4, "like": "Go"}, "Go"),
    ],
)
def test_the_plan_that_a_new_one_is_taken_for(prices, taken_for):
    table = [GO, PLUS, Plan(name="New", **prices)]
    priced = tiny(terms_of(GO, PLUS), [10, 100]).price(table)
    assert priced.variants_by_name(table, [GO, PLUS]) == {"New": taken_for}


def test_a_plan_without_a_name_is_todays_in_its_place_unless_another_has_that_name():
    instance, nameless = tiny(terms_of(GO, PLUS), [10, 100]), Plan(minute_fee=0.1)
    assert not instance.price([nameless, edited(nameless, name="Plan 2")]).variants
    assert instance.price([nameless, GO]).variants == {0}
    assert instance.price([edited(nameless, like="Plus")]).today_place == [1]
    with pytest.raises(InputError, match="'like' names 'Pro'"):
        instance.price([edited(nameless, like="Pro")])


def test_another_price_sensitivity_leaves_each_plan_its_members():
    instance = tiny(terms_of(GO, PLUS), [10, 40, 100], plan=[0, 1, 1], weight=[1, 0.5, 0.25])
    members, today = instance.members, instance.today
    calibration = Calibration(members, today, COSTS)
    other = calibration.with_sensitivity(instance.terms.estimate, 5)
    reaction = Reaction(calibration.population(other), today)
    assert (other.price_sensitivity, other.plan_constants[0]) == (5, 0)
    assert reaction.members.sum(axis=1) == pytest.approx(
        instance.today_reaction.members.sum(axis=1)
    )


def test_a_sample_stands_for_as_many_members_on_each_plan():
    minutes = np.random.default_rng(0).lognormal(3, 1, 2000)
    everybody = tiny(terms_of(GO, PLUS), minutes, plan=1 * (minutes > 30), weight=0.5).population
    drawn = everybody.sample(400)
    assert len(drawn.members) == 200
    assert drawn.members.weight.sum() == pytest.approx(1000)
    assert drawn.on_plan @ drawn.members.weight == pytest.approx(
        everybody.on_plan @ everybody.members.weight, rel=0.03
    )
