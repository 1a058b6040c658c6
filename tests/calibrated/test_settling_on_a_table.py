"""Tables that one would print, the analyst's own table, and what the report says about either."""

import math
from itertools import combinations
from types import SimpleNamespace

import pytest

from fareplan.api import InputError, Plan, evaluate, read_menu, solve
from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.advice.bridge import bridge
from fareplan.calibrated.advice.rule_costs import rule_costs
from fareplan.calibrated.answer.solve import as_chosen
from fareplan.calibrated.answer.solve import solve as solve_with_locks
from fareplan.calibrated.learning.evidence import Evidence, Measurement
from fareplan.calibrated.rules.grid import Grid
from fareplan.calibrated.rules.ranges import moved_prices
from fareplan.calibrated.search import subsets
from fareplan.pricing.saved.documents import Elasticities, write_plans
from fareplan.pricing.solving.rules import Rules
from fareplan.report.board import bridge_steps, in_plain_words
from fareplan.report.calibrated.advice import how_sure
from fareplan.report.comparison import comparison_tables
from fareplan.settings.market import Market
from fareplan.store.runs import read_manifest
from support.markets import TODAY, market
from support.problems import STORED_RUN
from support.tiny_market import edited

SMALL = (
    Plan(name="Go", trip_fee=1, km_fee=0.3, minute_fee=0.29, hour_cap=14),
    Plan(name="Plus", registration_fee=9, km_fee=0.27, minute_fee=0.2),
)


def changes(instance, plans):
    return sum(map(len, map(moved_prices, instance.current_plans, plans)))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_few_changes_are_as_good_as_the_best_of_all_sets(seed, monkeypatch):
    free = market(seed, today=SMALL, count=60, flat=True)
    cells = [
        (p, name, kind.group, plan.prices[name])
        for p, plan in enumerate(SMALL)
        for name, kind in plan.kinds.items()
    ]
    groups = dict.fromkeys((p, group) for p, _, group, value in cells if value)
    best = max(
        solve_with_locks(
            free, locked={(p, n): x for p, n, g, x in cells if (p, g) not in pair}
        ).profit
        for pair in combinations(groups, 2)
    )
    for most_to_try_all in (subsets._MOST_TO_TRY_ALL, 0):
        monkeypatch.setattr(subsets, "_MOST_TO_TRY_ALL", most_to_try_all)
        found = solve(free.with_terms(rules=Rules(max_changes=2)))
        assert found.profit > best - 0.0005 * found.market.today.profit
        assert [(each.changes, changes(free, each.plans)) for each in found.by_changes] == [
            (1, 1),
            (2, 2),
        ]
        assert 0 < found.by_changes[0].gain < found.by_changes[1].gain == found.market.gain.amount


def test_no_changes_and_changes_that_other_rules_force():
    assert solve(market(rules={"max_changes": 0})).plans == TODAY
    with pytest.raises(InputError, match="already move 2 of today's prices"):
        solve(market(rules={"max_changes": 1, "price_endings": {"registration_fee": 0.9}}))
    scored = evaluate(
        market(rules={"max_changes": 1}), [plan.scaled(1.01) for plan in TODAY[:1]] + [*TODAY[1:]]
    )
    assert scored.departures == ("6 of the prices moved, and 'rules.max_changes' allows 1",)


@pytest.mark.parametrize(
    ("step", "endings", "value", "around"),
    [
        (None, [0.9, 0], 14.57, (14, 14.9)),
        (None, [0.09], 0.31, (0.29, 0.39)),
        (None, [80], 900, (880, 980)),
        (None, [0], 57.6, (57, 58)),
        (None, [1], 20.5, (11, 21)),
        (2, [0.9, 0], 14.57, (14, 16)),
    ],
)
def test_the_prices_with_an_ending(step, endings, value, around):
    grid = Grid.of_the_rules(step, endings, 0.01)
    assert (grid.at_most(value), grid.at_least(value)) == around


def test_the_search_keeps_endings_and_the_peak_rate_on_top():
    endings = {"registration_fee": [0.9, 0], "day_cap": [9], "km_fee": [0.09, 0.05]}
    instance = market(3, rules={"price_endings": endings, "keep_price_order": True})
    found = solve(instance)
    assert found.profit > found.market.today.profit
    for plan in found.plans:
        assert round(100 * plan.registration_fee) % 100 in (0, 90)
        assert (plan.day_cap or 9) % 10 == 9
        assert round(100 * plan.km_fee) % 10 in (5, 9)
        assert plan.per_minute[0] == max(plan.per_minute)
    (broken,) = evaluate(
        instance, [*found.plans[:2], edited(found.plans[2], registration_fee=20.5)]
    ).departures
    assert "is not a price that ends in 0 or 0.9 ('rules.price_endings')" in broken
    cheap_at_the_peak = (edited(SMALL[0], minute_fee=[0.2, 0.3, 0.2, 0.2]), SMALL[1])
    today = market(today=cheap_at_the_peak, rules={"keep_price_order": True})
    assert evaluate(today, cheap_at_the_peak).departures == ()


@pytest.mark.parametrize(
    "table",
    [
        [plan.scaled(1.15) for plan in TODAY],
        [TODAY[0].scaled(0.8), TODAY[2].scaled(1.4)],
        [
            *TODAY[1:],
            edited(TODAY[0], name="New", km_fee=0.2),
            edited(TODAY[1], name="Also", day_cap=9),
        ],
    ],
)
def test_the_bridge_adds_up_to_the_gain(table):
    instance = market(reconsider_share=0.06)
    today, new = instance.today_reaction, instance.react(table)
    steps = dict(advise(instance, table, new).bridge)
    assert math.fsum(steps.values()) == pytest.approx(new.profit - today.profit, abs=1e-9)
    first, *shown, last = (
        int(s.text.replace(",", "").replace("−", "-")) for s in bridge_steps(today.profit, steps)
    )
    assert first + sum(shown) == last == pytest.approx(12 * new.profit, abs=1)


def test_each_step_of_the_bridge_is_its_own_reaction():
    def steps(factor, **beliefs):
        instance = market(today=TODAY[:1], **beliefs)
        found = bridge(instance.today_reaction, instance.react([TODAY[0].scaled(factor)]))
        return found, evaluate(instance, TODAY[:1]).market.today.revenue

    found, revenue = steps(1.1, usage_elasticity=0, membership_elasticity=0)
    assert list(dict(found).values()) == pytest.approx([0.1 * revenue, 0, 0, 0, 0])
    dearer, cheaper = (steps(factor, membership_elasticity=-1)[0] for factor in (1.1, 0.9))
    assert max(dearer.use, dearer.leavers) < 0 == dearer.joiners == dearer.switches
    assert min(cheaper.use, cheaper.joiners) > 0 == cheaper.leavers


@pytest.fixture(scope="module")
def advised():
    instance = market(rules={"max_price_change_percent": 10}, flat=True)
    best = solve(instance)
    return SimpleNamespace(
        instance=instance,
        best=best,
        advice=advise(instance, best.plans, instance.react(best.plans)),
    )


def test_the_limit_on_price_changes_has_a_cost(advised):
    (cost,) = rule_costs(advised.instance, advised.instance, advised.best.plans, 60)
    wider = solve(advised.instance.with_terms(rules=Rules(max_price_change_percent=20)))
    assert "rules.max_price_change_percent" in cost.rule
    assert advised.best.profit < cost.profit_without == pytest.approx(wider.profit, rel=1e-3)


def test_a_lever_brings_what_scoring_it_does(advised):
    levers = {(lever.plan, lever.price): lever for lever in advised.advice.levers}
    assert set(levers) == {
        (1, "registration_fee"),
        (2, "trip_fee"),
        (2, "free_km"),
        (3, "trip_fee"),
    }
    for (p, name), lever in levers.items():
        table = list(advised.best.plans)
        table[p - 1] = edited(table[p - 1], **{name: lever.to})
        assert advised.instance.react(table).profit - advised.best.profit == pytest.approx(
            lever.gain
        )


def test_a_change_turns_round_where_the_best_table_goes_the_other_way(advised):
    """Members who hardly leave would bear any rise, so a cut turns round where that is in doubt."""
    instance, table = advised.instance, [edited(TODAY[0], km_fee=0.28), *TODAY[1:]]
    (cut,) = advise(instance, table, instance.react(table)).changes
    corner = max(cut.doubtful_at, key=lambda at: at.usage + at.membership)
    there = instance.with_elasticities(corner.usage, corner.membership)
    assert cut.firmness == "turns"
    assert evaluate(there, [edited(TODAY[0], km_fee=0.32), *TODAY[1:]]).market.gain.amount > 0
    assert evaluate(there, table).market.gain.amount < 0

    narrow = Measurement(value=-1.5, standard_error=0.01)
    sure = market(usage_elasticity=-1.5, membership_elasticity=-1.5).with_terms(
        evidence=Evidence(usage=narrow, membership=narrow), market=Market()
    )
    assert [change.firmness for change in advise(sure, table, sure.react(table)).changes] == [
        "holds"
    ]


def test_a_chosen_table_says_what_it_gives_up_and_under_which_beliefs(advised, tmp_path):
    instance, table = advised.instance, [edited(TODAY[0], km_fee=0.4), *TODAY[1:]]
    write_plans(tmp_path / "menu.csv", table, "", Elasticities(-0.1, -0.2))
    saved = read_menu(tmp_path / "menu.csv")
    scored, there = (
        evaluate(instance, saved),
        evaluate(instance.with_elasticities(-0.1, -0.2), saved),
    )
    assert f"where it gains {there.market.gain.amount:+,.0f} a month" in scored.warnings[0]
    assert f"and gains {scored.market.gain.amount:+,.0f}." in scored.warnings[0]
    assert not [text for text in there.warnings if "saved under" in text]

    found = as_chosen(instance, advised.best, saved, instance.react(saved), saved.elasticities)
    assert (found.status, found.plans, found.market) == ("chosen", saved, scored.market)
    assert found.chosen.given_up == advised.best.profit - scored.profit
    assert (found.chosen.departures, found.chosen.warnings[0]) == (
        scored.departures,
        scored.warnings[0],
    )


def test_the_board_reads_no_settings_key():
    cautions = [
        "9 prices went as far as they may, 20% ('rules.max_price_change_percent'). That decides.",
        "Each vehicle would be rented for 23.9 hours a day. Raise 'costs.vehicles_per_customer'.",
        "Check 'current_plans' against the bills.",
    ]
    assert in_plain_words(cautions) == [
        "9 prices went as far as they may, 20%. That decides.",
        "Each vehicle would be rented for 23.9 hours a day.",
        "The analyst's part has 1 more.",
    ]


def test_a_comparison_follows_the_plans_by_name():
    before = read_manifest(STORED_RUN.parents[1] / "version-1-calibrated" / "run")
    first, _, last = before.summary.plans
    summary = before.summary.model_copy(update={"plans": (first, edited(last, day_cap=1))})
    rows = comparison_tables(before, before.model_copy(update={"summary": summary}))[1].rows
    assert [(row[0], row[2]) for row in rows] == [
        ("Frequent: day cap", "1.00"),
        ("Regular", "not offered"),
    ]


def test_a_table_that_loses_is_told_when_it_would_gain(advised):
    instance, table = advised.instance, [plan.scaled(1.3) for plan in TODAY]
    reaction = instance.react(table)
    solution = as_chosen(instance, advised.best, table, reaction, None)
    record = SimpleNamespace(
        terms=instance.terms, solution=solution, advice=advise(instance, table, reaction)
    )
    assert solution.market.gain.amount < 0
    assert how_sure(record).startswith(
        "The loss turns into a gain if the membership elasticity is weaker"
    )
