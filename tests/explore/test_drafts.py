"""What an address makes of the run's tables, and what the page's search does with that."""

import time
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import evaluate, read_instance, read_menu, solve
from fareplan.explore.actions import after
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.explore.paper import PaperSimulator
from fareplan.explore.search import Search
from fareplan.pricing.solving.clock import Watcher
from support.markets import TODAY, market
from support.problems import STORED_RUN
from support.tiny_market import edited


@pytest.fixture(scope="module")
def desk():
    instance = market(count=60, flat=True, rules={"max_changes": 2})
    best = solve(instance)
    return SimpleNamespace(
        instance=instance, best=best, page=CalibratedSimulator(instance, best.plans)
    )


def ending(page, query, stopped=False):
    search = Search(page, Form(page, query))
    if stopped:
        search.stop()
    while search.state()["running"]:
        time.sleep(0.01)
    return search.state()


def test_it_follows_a_chosen_tables_plans_by_name(desk):
    page = CalibratedSimulator(desk.instance, TODAY[::-1])
    form = Form(page, "1.km_fee=0.26&lock=1.km_fee")
    found, profit, is_proven = page.optimise(form.whole, form.locked, None, Watcher())
    assert (found.plans[0].name, found.plans[0].km_fee, is_proven) == ("Tour", 0.26, False)
    assert profit == page.figures(found, None).profit == evaluate(desk.instance, found.plans).profit

    page = CalibratedSimulator(desk.instance, (TODAY[0], edited(TODAY[2], name="Long")))
    form = Form(page, "")
    assert [(row[0], row[-1]) for row in answer(page, form, form.draft, "EUR").fares.rows] == [
        ("Go", "0.0%"),
        ("Tour / Long", "0.0%"),
    ]


@pytest.mark.parametrize(
    ("stopped", "words"),
    [
        (True, "Stopped. Your table stays, since the best so far brings"),
        (False, "Done. Your table stays, since the best found brings"),
    ],
)
def test_a_worse_table_never_takes_the_place_of_a_better_one(desk, stopped, words, monkeypatch):
    def finds_todays(draft, locked, elasticities, watcher):
        assert not stopped or watcher.stopping.wait(60)
        return desk.page.tables["today"], desk.best.market.today.profit, False

    monkeypatch.setattr(desk.page, "optimise", finds_todays)
    state = ending(desk.page, "", stopped)
    assert state["message"] == f"{words} {12 * desk.best.market.gain.amount:,.0f} a year less."
    assert state["cells"] == Form(desk.page, "").texts_of(desk.best.plans)


def test_a_table_that_breaks_a_rule_gives_way_to_a_lesser_one_and_is_told(desk):
    free = solve(desk.instance.with_rules(max_changes=None))
    state = ending(desk.page, urlencode(Form(desk.page, "").texts_of(free.plans)))
    less = 12 * (free.profit - desk.best.profit)
    assert state["message"].startswith(
        f"Done. Your table broke a rule. This one brings {less:,.0f}"
    )


@pytest.mark.parametrize(
    ("name", "message"), [(" go ", "Another plan has this name."), ("", "Give it a name.")]
)
def test_each_plan_needs_a_name_of_its_own(desk, name, message):
    form = Form(desk.page, urlencode({"2.name": name}))
    assert (form.messages, form.draft) == ({"2.name": message}, None)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.tuples(st.sampled_from(["add", "copy", "drop"]), st.integers(0, 9)), max_size=6))
def test_no_button_loses_what_was_typed_for_another_plan(desk, presses):
    form = Form(desk.page, "1.km_fee=0.11&2.km_fee=0.12&3.km_fee=0.13")
    fees = [0.11, 0.12, 0.13]
    for action, place in presses:
        place %= len(fees)
        if action == "drop" and len(fees) == 1:
            continue
        pairs, _ = after(action, str(form.columns[place].number), form, desk.page)
        form = Form(desk.page, urlencode(pairs))
        fees.pop(place) if action == "drop" else fees.append(fees[place])
        assert [plan.km_fee for plan in form.plans] == fees


def test_an_exact_copy_gains_nothing_and_breaks_no_rule(desk):
    verdict = desk.page.verdict(Form(desk.page, "copy=4:2&4.name=Twin").draft, None)
    assert (verdict.figures.profit, verdict.faults) == (pytest.approx(desk.best.profit), [])


def test_the_papers_model_searches_other_plans_and_says_that_it_overrates_them():
    instance = read_instance(STORED_RUN)
    page = PaperSimulator(instance, read_menu(STORED_RUN))
    form = Form(page, "copy=4:3&4.name=Extra&drop=2&copy=5:3&5.name=More")
    found, _, is_proven = page.optimise(form.whole, {}, None, Watcher())
    verdict = page.verdict(found, None)
    assert (len(found.plans), is_proven, list(verdict.faults)) == (4, True, [])
    assert verdict.figures.profit == pytest.approx(evaluate(instance, found.plans).profit)
    assert "even an exact copy" in verdict.cautions[0]
    (fault,) = (
        f for f in page.verdict(Form(page, "drop=1").draft, None).faults if "kept" in f.brief
    )
    assert fault.brief == "Breaks a rule: Basic is to be kept as it is."
