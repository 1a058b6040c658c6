"""The operator's goal, the floors on profit and trips, and the rule against a loss."""

import re
from functools import cache
from itertools import product
from unittest.mock import patch

import pytest

from fareplan.api import InputError, Plan, evaluate, solve
from fareplan.calibrated.advice.rule_costs import rule_costs
from fareplan.calibrated.answer.cautions import cautions
from fareplan.calibrated.fit.terms import with_rules
from fareplan.calibrated.model.measures import GOALS, REVENUE, TRIPS
from fareplan.calibrated.search.climb import climb, price_scales
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.search import search
from fareplan.calibrated.search.space import Space
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.rules import Rules
from fareplan.report.calibrated.findings import CalibratedFindings
from fareplan.report.findings import Finding
from fareplan.settings.load import load_settings
from fareplan.settings.market import Market
from fareplan.settings.pricing import Aim, NextCosts, TiedPrices
from fareplan.studies.catalogue import studies_named
from fareplan.studies.scenario import Answer
from fareplan.studies.study import BaseRun
from support.markets import COSTS, OPERATOR, market
from support.tiny_market import edited

GO = Plan(name="Go", registration_fee=5, minute_fee=0.2)
DEARER = [{"plan": "Go", "attribute": "minute_fee", "at_least": 0.24}]
BOLD = {"max_loss_percent": 100}


@cache
def members():
    return market(0, (GO,), 40, flat=True)


def aiming(goal="profit", terms=(), **rules):
    rules = Rules(price_step={"registration_fee": 0.5}, **rules)
    instance = members().with_terms(**dict(terms))
    return with_rules(instance, rules, TiedPrices(flat_minute_fee=True), Aim(goal=goal))


@cache
def every_table():
    """Each one's reaction, and the least that it gains at the corners of the range."""
    instance, prices = members(), product(range(7, 14), range(14, 27))
    tables = [
        instance.price([edited(GO, registration_fee=f / 2, minute_fee=r / 100)]) for f, r in prices
    ]
    return [(instance.reaction_to(t), min(instance.at_the_corners.gains(t))) for t in tables]


@pytest.mark.parametrize(
    ("goal", "given", "assumed", "loss", "floor"),
    [
        ("profit", {}, {}, 0, None),
        ("profit", {}, {"usage_elasticity": -0.7}, None, None),
        ("profit", {}, {"membership_elasticity": "implied"}, None, None),
        ("profit", {"max_loss_percent": 2}, {"usage_elasticity": -0.7}, 2, None),
        ("profit", BOLD, {}, None, None),
        ("revenue", {}, {}, None, None),
        ("trips", {}, {}, None, "today"),
        ("members", {"min_profit": 0}, {}, None, 0),
    ],
)
def test_the_rules_that_hold_unless_they_are_set(goal, given, assumed, loss, floor):
    rules = aiming(goal, {"market": Market(**assumed)}, **given).rules
    assert (rules.max_loss_percent, rules.min_profit) == (loss, floor)


@pytest.mark.parametrize(
    ("goal", "rules"),
    [
        *((goal, {}) for goal in GOALS),
        ("profit", BOLD),
        ("profit", {"max_loss_percent": 1}),
        ("revenue", {"min_trips_share": 1.48}),
        ("trips", {"min_profit": 1350}),
        ("members", {"min_profit": 0, "max_loss_percent": 8}),
    ],
    ids=str,
)
def test_each_goal_equals_trying_every_table(goal, rules):
    instance, today = aiming(goal, **rules), members().today_reaction
    floor, loss = instance.rules.min_profit, instance.rules.max_loss_percent
    allowed = [
        GOALS[goal].value(each)
        for each, least in every_table()
        if (floor is None or each.profit >= (today.profit if floor == "today" else floor) - 1e-6)
        and (loss is None or least >= -loss / 100 * REVENUE.value(today) - 1e-6)
        and TRIPS.value(each) >= rules.get("min_trips_share", 0) * TRIPS.value(today)
    ]
    assert (len(allowed) < len(every_table())) == (
        rules != BOLD and (goal, rules) != ("revenue", {})
    )
    assert getattr(solve(instance).market.menu, goal) == pytest.approx(max(allowed), rel=1e-9)


@pytest.mark.parametrize(
    ("goal", "key", "ever_tighter"),
    [
        ("trips", "min_profit", (0, 1300, 1400, "today")),
        ("revenue", "min_trips_share", (1, 1.48, 1.5)),
        ("profit", "max_loss_percent", (100, 2, 0.5, 0)),
    ],
)
def test_a_tighter_floor_never_improves_the_goal(goal, key, ever_tighter):
    gains = [solve(aiming(goal, **{key: x})).market.gain.amount for x in ever_tighter]
    assert (gains, gains[0] > gains[-1]) == (sorted(gains, reverse=True), True)


def test_the_bolder_table_stands_beside_the_safe_one():
    instance = aiming()
    safe, bold = solve(instance), solve(aiming(**BOLD))
    bolder = safe.market.bolder
    assert bolder.gain.lowest < -1e-6 < safe.market.gain.lowest
    assert (bolder.plans, bolder.gain, bold.market.bolder) == (bold.plans, bold.market.gain, None)
    (fault,) = evaluate(instance, bolder.plans).departures
    assert fault.startswith(f"it could lose {-bolder.gain.lowest:,.0f} a month")
    costs = rule_costs(instance, instance, safe.plans, 60, bolder)
    assert [c.profit_without for c in costs if "max_loss" in c.rule] == [bold.profit]


def test_with_few_changes_the_bolder_tables_lead_the_safe_search_but_do_not_confine_it():
    instance = market(1, count=60).with_rules(max_changes=3, max_loss_percent=0)
    safe = solve(instance).market
    unled, same_prices = (
        instance.gain(instance.react(search(instance, Clock(), None, {}, near).plans))
        for near in (None, safe.bolder.plans)
    )
    assert safe.bolder.gain.amount > safe.gain.amount >= unled - 1e-6 > 1.2 * same_prices


def test_a_climb_gives_up_soon_where_a_floor_is_out_of_reach():
    instance = market(1, count=60).with_rules(min_members_share=1.5)
    space = Space(instance.terms, {})
    objective = Objective(instance, space, Clock())
    with patch.object(objective, "values", wraps=objective.values) as values:
        end = climb(objective, space.home, (space.low, space.high), price_scales(objective), 1e-7)
    assert values.call_count < 100
    assert objective.values(space.home)[1] < objective.values(end)[1] < 0


def test_where_todays_table_is_forbidden_it_loses_the_least_unless_that_rule_was_set():
    instance = aiming(limits=DEARER)
    found = solve(instance)
    least = max(least for _, least in every_table()[10::13] + every_table()[11::13])
    assert (found.loses_the_least, found.market.gain.lowest) == (True, pytest.approx(least))
    assert f"This one risks the least: {-least:,.0f} a month" in cautions(instance.terms, found)[0]
    with pytest.raises(InputError, match=r"could lose .* 'rules\.max_loss_percent' allows 0%"):
        solve(aiming(limits=DEARER, max_loss_percent=0))


@pytest.mark.parametrize("goal", ["profit", "trips"])
def test_fixed_costs_and_a_subsidy_move_the_profit_and_not_the_table(goal):
    costs = COSTS.model_copy(update={"fixed_per_month": 50_000, "subsidy_per_month": 1000})
    terms = {"costs": costs, "next_costs": NextCosts(subsidy_per_month=4000)}
    plain, burdened = solve(aiming(goal, **BOLD)), solve(aiming(goal, terms, **BOLD))
    assert burdened.plans == plain.plans != (GO,)
    assert burdened.profit == pytest.approx(plain.profit - 46_000)
    assert burdened.market.gain.amount == pytest.approx(plain.market.gain.amount)
    assert burdened.profit_by_source.total == pytest.approx(burdened.profit)


def test_the_subsidy_that_an_unreachable_floor_names_closes_the_gap():
    best = max(each.profit for each, _ in every_table())
    with pytest.raises(InputError, match=f"others is a profit of {best:,.0f} a month") as refusal:
        solve(aiming("trips", min_profit=5000))
    subsidy = float(re.search(r"subsidy of (\S+) a year", str(refusal.value))[1].replace(",", ""))
    assert subsidy == pytest.approx(12 * (5000 - best), abs=1)
    granted = {"next_costs": NextCosts(subsidy_per_month=(subsidy + 1) / 12)}
    assert solve(aiming("trips", granted, min_profit=5000)).profit == pytest.approx(5000, abs=1)


@pytest.mark.parametrize(
    "setting",
    [
        *("model.goal=trips", "costs.fixed_per_month=1", "costs.subsidy_per_month=1"),
        *("costs.per_member=1", "costs.vehicle_per_month={ Van = 1 }"),
        *("rules.min_profit=0", "rules.min_trips_share=1", "rules.max_loss_percent=0"),
        *("fleet.cars=9", "fleet.max_changes=2", "fleet.comes_back=0"),
    ],
)
def test_the_papers_model_refuses_the_new_keys(setting):
    with pytest.raises(InputError, match=f"'{setting.split('=')[0]}'|no 'fleet'"):
        load_settings(None, [setting])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["fleet.max_changes=2"], "makes the fleet follow the members"),
        (["costs={}", "fleet.cars=9", "source.fleet=cars.csv"], "each give the fleet"),
        (["costs={}", "fleet.min_cars=9", "fleet.max_cars=8"], "is above 'fleet.max_cars'"),
        (["rules.min_profit=even"], "rules.min_profit"),
        (["market.starts=2026-13"], "should be a month"),
    ],
)
def test_settings_that_make_no_sense(settings, words):
    with pytest.raises(InputError, match=words):
        load_settings(OPERATOR, settings)


def frontier(*settings):
    base = BaseRun(profit=-1234, revenue=20_000)
    return studies_named("frontier", load_settings(OPERATOR, settings), base=base)[0]


def test_the_frontier_of_profit_is_at_the_best_guess_unless_the_rule_is_set():
    assert {s.changes["rules.max_loss_percent"] for s in frontier().scenarios} == {100}
    assert "may risk a loss" in frontier().caveat
    for setting in ("rules.max_loss_percent=1", "market.usage_elasticity=-1"):
        assert [*frontier(setting).scenarios[1].changes] == ["rules.min_members_share"]


def test_the_frontier_of_another_goal_sets_it_against_the_profit():
    study = frontier("model.goal=trips")
    floors = [each.changes["rules.min_profit"] for each in study.scenarios]
    assert floors == [-3200, -2200, -1700, "today", -700, -200]
    found = [(-3200, 900), (-2200, 700), (-1700, 750), (-1234, 600), None, None]
    rows = [
        Finding(
            scenario,
            own and Answer.model_construct(profit=own[0], goal=own[1], base_menu_allowed=True),
        )
        for scenario, own in zip(study.scenarios, found, strict=True)
    ]
    (table,) = CalibratedFindings(study, (GO,), rows).tables()
    assert table.header == ("Floor", "Trips", "Profit", "Given up", "For each trip more")
    assert table.rows[1:] == (
        ("At least -700", "none found", "", "", ""),
        ("Today's profit", "600", "−1,234", "0", ""),
        ("At least -1,700", "750", "−1,700", "466", "3.11"),
        ("At least -2,200", "750", "−1,700", "466", ""),
        ("At least -3,200", "900", "−3,200", "1,966", "10.00"),
    )


def test_the_goal_cannot_be_swept():
    with pytest.raises(InputError, match="Run once for each goal"):
        studies_named("sweep", load_settings(OPERATOR), "model.goal=trips,profit")
