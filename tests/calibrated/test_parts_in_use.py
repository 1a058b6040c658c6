"""The search makes no part idle that some trip pays today."""

from dataclasses import replace
from itertools import product
from threading import Event

import numpy as np
import pytest

from fareplan.api import Plan, evaluate
from fareplan.calibrated.answer.cautions import cautions
from fareplan.calibrated.answer.solve import solve
from fareplan.calibrated.model.priced_table import Priced
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.pricing.billing.idle_parts import idle_parts
from fareplan.pricing.billing.trips import Labels
from support.tiny_market import edited, terms_of, tiny

TWO_DAYS = {"name": "48 h", "max_hours": 48, "price": 100}
THREE_DAYS = {"name": "72 h", "max_hours": 72, "price": 110}
PACKAGES = Plan(name="Go", hour_fee=6, offers=[TWO_DAYS, THREE_DAYS])
WEEK_CAP = {"hours": 168, "price": 135}
HOURS = [30, 40, 47]
NEVER = "In Go, the offer '48 h' is never the cheapest way to pay for a rental."


def instance_of(plan, hours=HOURS, **rules):
    return tiny(terms_of(plan, **rules), [60 * each for each in hours], weight=100)


def at_most(name, price):
    """These members would pay more for everything, so a price that is held back is overtaken."""
    return {"attribute": name, "at_most": price}


def prices_found(instance, **given):
    found = solve(instance, **given)
    for table in (found, *(found.by_changes or ())):
        assert idle_parts(table.plans) == []
    return found.plans[0].prices


@pytest.mark.parametrize(("rules", "step"), [({}, 0.01), ({"price_step": {"price": 5}}, 5)])
def test_a_package_stays_below_the_longer_one(rules, step):
    prices = prices_found(instance_of(PACKAGES, limits=[at_most("72 h.price", 120)], **rules))
    assert (prices["48 h.price"], prices["72 h.price"]) == (120 - step, 120)


def test_a_single_change_stops_short_of_the_longer_package():
    prices = prices_found(instance_of(PACKAGES, max_changes=1))
    assert (prices["48 h.price"], prices["72 h.price"]) == (109.99, 110)


def test_the_best_table_on_coarse_steps_is_that_of_trying_all():
    fixed = [{"attribute": "hour_fee", "equals": 6}, at_most("72 h.price", 120)]
    instance = instance_of(PACKAGES, [30, 40, 47, 60], price_step={"price": 10}, limits=fixed)

    def profit(short, long):
        prices = PACKAGES.prices | {"48 h.price": short, "72 h.price": long}
        return instance.react([PACKAGES.with_prices(prices)]).profit

    allowed = [(a, b) for a, b in product(range(70, 131, 10), range(80, 121, 10)) if a < b]
    prices = prices_found(instance)
    assert (prices["48 h.price"], prices["72 h.price"]) == max(allowed, key=lambda x: profit(*x))


def test_the_rest_makes_room_for_a_locked_price():
    instance = instance_of(PACKAGES)
    assert prices_found(instance, locked={(0, "72 h.price"): 105})["48 h.price"] == 104.99
    assert prices_found(instance, locked={(0, "48 h.price"): 120})["72 h.price"] > 120


@pytest.mark.parametrize(
    ("keys", "hours", "held", "name", "price"),
    [
        ({"day_cap": 20, "caps": [WEEK_CAP]}, 168, ("day_cap", 20), "cap_168h", 7 * 20 - 0.01),
        ({"day_cap": 140}, 24, ("hour_fee", 6), "day_cap", 24 * 6 - 0.01),
    ],
)
def test_a_cap_stays_below_what_it_caps(keys, hours, held, name, price):
    instance = instance_of(Plan(name="Go", hour_fee=6, **keys), [hours], limits=[at_most(*held)])
    assert prices_found(instance)[name] == pytest.approx(price)


def test_the_shortest_rental_still_pays_the_minimum_fare():
    plan = Plan(name="Go", hour_fee=6, trip_fee=2, minimum_fare=2.2)
    prices = prices_found(instance_of(plan, [0.5], limits=[at_most("minimum_fare", 2.2)]))
    assert 2.1 < prices["trip_fee"] + prices["hour_fee_high_peak"] / 60 < prices["minimum_fare"]


@pytest.mark.parametrize("apart", [False, True])
def test_in_every_vehicle_class(apart):
    dearer = [TWO_DAYS | {"price": 151}, THREE_DAYS | {"price": 157}]
    plan = edited(PACKAGES, vehicles={"S": {}, "Van": {"offers": dearer}})
    instance = instance_of(plan, price_step={"price": 1}, limits=[at_most("Van.72 h.price", 165)])
    instance = instance.with_terms(vehicles_apart=apart)
    trips = replace(instance.members.trips, vehicle=Labels(("S", "Van"), np.array([0, 1, 1])))
    members = replace(instance.members, trips=trips)
    today = Priced.of([plan], members)
    prices = prices_found(replace(instance, members=members, today=today))
    assert 151 < prices["Van.48 h.price"] < prices["Van.72 h.price"]


def test_a_search_that_is_stopped_keeps_its_gain_and_the_package():
    stopping, today = Event(), instance_of(PACKAGES).today_reaction.profit

    def stop_at_a_gain(progress):
        if progress.profit > today + 1:
            stopping.set()

    instance = instance_of(PACKAGES, limits=[at_most("72 h.price", 110)])
    prices = prices_found(instance, on_progress=stop_at_a_gain, stopping=stopping)
    assert prices["48 h.price"] > 100


def test_a_rule_may_force_it_and_then_there_is_a_caution():
    limits = [{"attribute": "48 h.price", "at_least": 120}]
    instance = instance_of(PACKAGES, limits=[*limits, at_most("72 h.price", 110)])
    assert NEVER in cautions(instance.terms, solve(instance))


def test_a_part_that_is_idle_today_binds_nothing():
    plan = Plan(name="Go", hour_fee=6, offers=[TWO_DAYS | {"price": 135}, THREE_DAYS])
    found = solve(instance := instance_of(plan, max_changes=1))
    assert idle_parts([plan]) == [NEVER]
    assert found.plans[0].prices["72 h.price"] > 110
    assert NEVER not in cautions(instance.terms, found)


def test_a_given_table_gets_a_caution_in_evaluate_and_on_the_page():
    instance = instance_of(PACKAGES)
    table = (PACKAGES.with_prices(PACKAGES.prices | {"48 h.price": 120}),)
    assert NEVER in evaluate(instance, table).warnings
    page = CalibratedSimulator(instance, table)
    assert NEVER in page.verdict(page.tables["proposed"], None).cautions
