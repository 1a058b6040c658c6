"""Plain questions must get plain answers, on any market and any table."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, Plan, evaluate, read_menu, solve
from fareplan.calibrated.answer.scoring import outcome_of, table_figures
from fareplan.calibrated.fit.calibration import Calibration
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.pricing.plans.plan import PRICES
from fareplan.pricing.saved.documents import write_plans
from fareplan.settings.load import load_settings
from fareplan.settings.pricing import NextCosts
from support.markets import COSTS, OPERATOR, TODAY, by_hand, market, plans, scaled

NAMES = [plan.name for plan in TODAY]
seeded = settings(derandomize=True, deadline=None, max_examples=40)
places = st.integers(0, 2)
tables = st.just(TODAY) | st.lists(plans(), min_size=3, max_size=3).map(
    lambda table: tuple(map(called, table, NAMES))
)


def called(plan, name, like=None):
    return plan.model_copy(update={"name": name, "like": like})


@cache
def a_market(seed, usage, membership, closes_a_plan):
    instance = market(seed, count=60, usage_elasticity=usage, membership_elasticity=membership)
    if not closes_a_plan:
        return instance
    own = instance.members.plan
    members = replace(instance.members, may_take=np.array([own >= 0, own >= 0, own == 2]))
    estimate = Calibration(members, instance.today, COSTS).estimate(NAMES, instance.terms.market)
    return replace(instance, members=members).with_terms(estimate=estimate)


markets = st.builds(
    a_market,
    st.integers(0, 3),
    st.sampled_from([0, -0.5, -2]),
    st.sampled_from([-0.2, -1, -3]),
    st.booleans(),
)


@st.composite
def dearer(draw, plan):
    rises = st.sampled_from([0, 0, 0.01, 0.5, 20, 1000])
    fees = {name: value for name, value in plan.prices.items() if PRICES[name].part.is_fee}
    return plan.with_prices(plan.prices | {name: fees[name] + draw(rises) for name in fees})


def totals(instance, table):
    found = table_figures(instance, table, instance.react(table))
    return [found.profit, found.members, found.revenue, found.trips, found.leavers, found.joiners]


def same(figures):
    return pytest.approx(figures, rel=1e-9, abs=1e-9)


@seeded
@given(markets, tables, st.data())
def test_no_price_rise_adds_a_member(instance, table, data):
    risen = [data.draw(dearer(plan)) for plan in table]
    assert (instance.react(risen).stay <= instance.react(table).stay + 1e-12).all()
    assert (instance.today_reaction.stay == 1).all()


@seeded
@given(markets, tables, places, st.integers(0, 3), st.data())
def test_a_copy_or_a_dearer_copy_changes_no_total(instance, table, p, at, data):
    for copy in (table[p], data.draw(dearer(table[p]))):
        longer = [*table[:at], called(copy, "New"), *table[at:]]
        assert totals(instance, longer) == same(totals(instance, table))


@seeded
@given(markets, st.sets(places), st.permutations(range(3)), places, st.data())
def test_new_names_change_no_total(instance, renamed, order, p, data):
    table = [called(TODAY[q], f"New {q}") if q in renamed else TODAY[q] for q in order]
    table.insert(0, called(data.draw(dearer(TODAY[p])), "A dearer copy"))
    assert totals(instance, table) == same(totals(instance, TODAY))
    assert instance.react(table).bill_rises == pytest.approx(0)


@seeded
@given(markets, tables)
def test_new_names_with_like_change_no_total_at_any_prices(instance, table):
    renamed = [called(plan, f"New {plan.name}", like=plan.name) for plan in table]
    assert totals(instance, renamed) == same(totals(instance, table))


def test_a_plan_that_another_beats_for_everybody_can_be_renamed_too():
    today = (TODAY[0], called(scaled(TODAY, 1.05)[0], "Old"), TODAY[1])
    instance = market(today=today, membership_elasticity=-1)
    renamed = [today[0], called(today[1], "Classic"), today[2]]
    assert totals(instance, renamed) == same(totals(instance, today))


@seeded
@given(markets, tables, places)
def test_dropping_a_plan_equals_an_endless_fee(instance, table, p):
    endless = list(table)
    endless[p] = table[p].model_copy(update={"registration_fee": 1e9})
    assert totals(instance, [*table[:p], *table[p + 1 :]]) == same(totals(instance, endless))


@seeded
@given(markets, st.lists(plans(), min_size=1, max_size=4), st.sampled_from([0.01, 0.3, 1]))
def test_shares_lie_from_0_to_1_and_the_members_add_up(instance, table, factor):
    reaction = instance.react(table := scaled(table, factor))
    for segment in outcome_of(instance, table, reaction).by_segment:
        shares = [*segment.shares, segment.status_quo_share]
        assert 0 <= min(shares) <= max(shares) <= 1
        assert sum(shares) == pytest.approx(1)
    _, members, _, _, leavers, joiners = totals(instance, table)
    assert min(leavers, joiners) >= 0
    assert members == pytest.approx(instance.members.weight.sum() - leavers + joiners)


def test_a_new_plan_earns_what_its_prices_do_and_says_what_it_was_taken_for():
    instance, cheaper = market(), scaled(TODAY, 0.95)[1]
    found = evaluate(instance, [*TODAY, called(cheaper, "Flex")])
    assert found.profit == pytest.approx(by_hand(instance, [TODAY[0], cheaper, TODAY[2]])[0])
    assert found.market.menu.members_by_plan[1] == 0
    assert found.market.menu.variants == {"Flex": "Plus"}
    assert "Flex is not one of today's plans, and was taken for a variant of Plus" in str(
        found.warnings
    )


def test_like_survives_a_csv_and_must_name_a_plan(tmp_path):
    table = (*TODAY, called(TODAY[1], "Flex", like="Tour"))
    write_plans(tmp_path / "menu.csv", table, "")
    assert read_menu(tmp_path / "menu.csv") == table
    assert evaluate(market(), table).market.menu.variants == {"Flex": "Tour"}
    with pytest.raises(InputError, match=r"'like' names 'Tuor'.*'Tour'"):
        evaluate(market(), [called(TODAY[1], "Flex", like="Tuor")])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"km_fee": 0.45}, ""),
        ({"km_fee": 0.15}, ""),
        ({"minute_fee": None, "hour_fee": (17.4,) * 4}, ""),
        ({"km_fee": 0.46}, "Go's 'per km' is over 50% from today's"),
        ({"minute_fee": (0.14, 0.29, 0.29, 0.29)}, "Go's time rate is over 50% from today's"),
        ({"hour_cap": None}, "Go's 'hour cap' is over 50% from today's"),
        ({"registration_fee": 1}, "Go's 'registration fee' is one that today's plan lacks"),
    ],
)
def test_a_table_far_from_todays_gets_a_caution(changes, words):
    found = evaluate(market(), [Plan(**dict(TODAY[0]) | changes), *TODAY[1:]])
    cautions = [text for text in found.warnings if "log says little" in text]
    assert [words in text for text in cautions] == [True] * bool(words)


def test_members_who_are_left_without_a_plan_are_named():
    instance = a_market(0, -0.5, -1, True)
    theirs = instance.members.weight[instance.members.plan == 2].sum()
    found = evaluate(instance, TODAY[:2])
    assert found.market.menu.leavers == pytest.approx(theirs)
    assert f"no other plan for {theirs:.0f} members" in str(found.warnings)


def test_dearer_costs_next_year_leave_the_members_as_they_are_and_raise_prices():
    base = market()
    doubled = NextCosts(fuel_per_km=0.2, per_minute=[2 * cost for cost in COSTS.per_minute])
    instance = base.with_terms(next_costs=doubled)
    before, after = solve(base), solve(instance)
    assert after.market.estimate == before.market.estimate
    assert after.market.today.profit == pytest.approx(by_hand(instance, TODAY)[0])
    assert after.market.today.profit < before.market.today.profit
    assert after.profit_by_source.total == pytest.approx(after.profit)
    assert instance.react(after.plans).bill_rises.mean() > max(
        base.react(before.plans).bill_rises.mean(), 0
    )


def test_a_limit_takes_a_plans_name():
    def best(plan):
        limit = {"plan": plan, "attribute": "km_fee", "equals": 0.2}
        return solve(market(count=60, rules={"limits": [limit]})).plans

    assert best("Plus") == best(2)
    assert best("Plus")[1].km_fee == 0.2
    with pytest.raises(InputError, match=r"'rules.limits\[0\].plan' names 'Reglar'.*'Regular'"):
        load_settings(OPERATOR, ['rules.limits=[{plan="Reglar", attribute="km_fee", equals=1}]'])


def test_the_page_shows_who_leaves_and_joins_and_the_caution():
    instance = market()
    simulator = CalibratedSimulator(instance, TODAY)
    form = Form(simulator, "1.registration_fee=20&3.km_fee=0.2")
    shown, scored = answer(simulator, form, form.draft, "EUR"), evaluate(instance, form.plans)
    rows = {row[0]: row[-2] for row in shown.table.rows}
    menu = scored.market.menu
    assert [rows["who leave"], rows["who join"]] == [f"{menu.leavers:.0f}", f"{menu.joiners:.0f}"]
    assert shown.verdict.cautions == [scored.warnings[0]]
    assert "Go's 'registration fee'" in scored.warnings[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("€ 1.5", 1.5),
        ("1,5 €", 1.5),
        ("1 300", 1300),
        ("1 30", None),
        ("1€50", None),
        ("1 EUR 500", None),
    ],
)
def test_a_menus_cell_is_never_misread(tmp_path, cell, value):
    text = f"plan;registration_fee;free_km;km_fee;minute_fee\nA;{cell};0;0;1\n"
    (tmp_path / "menu.csv").write_text(text, encoding="utf-8")
    if value:
        assert read_menu(tmp_path / "menu.csv")[0].registration_fee == value
    else:
        with pytest.raises(InputError, match="'registration_fee' should be a number"):
            read_menu(tmp_path / "menu.csv")
