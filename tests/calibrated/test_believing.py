"""Logs that mislead a plain regression, each with a planted elasticity."""

from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pytest

from fareplan.api import Plan
from fareplan.calibrated.audit.leaks import Leak, find_leaks
from fareplan.calibrated.learning.evidence import Belief, Measurement
from fareplan.calibrated.learning.measure import evidence_of
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.model.members import Members
from fareplan.months import add_months
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.history import Entry, History
from fareplan.trips.window import Span

TRUTH = -1.1
TODAY = [Plan(name="Casual", minute_fee=0.3, day_cap=70), Plan(name="Regular", minute_fee=0.2)]
CHEAPER = [{"name": "Casual", "minute_fee": 0.24, "day_cap": 56}, TODAY[1].model_dump()]
LOWER_CAP = [{"name": "Casual", "minute_fee": 0.3, "day_cap": 45}, TODAY[1].model_dump()]
CHANGE = {"until": "2025-06-30", "plans": CHEAPER}
TRIAL = {"from": "2025-10-01", "until": "2025-12-31", "percent": -20, "members": "trial.csv"}


def measured(*entries, seed=0, months=12, count=800, needs=2.0, **traits):
    """The log ends with 2025. `traits` say what else happened in it."""
    random = np.random.default_rng(seed)
    history = History(TODAY, [Entry.model_validate(entry) for entry in entries])
    firsts = [add_months(date(2026, 1, 1), m - months) for m in range(months + 1)]
    spans = [Span(first=a, last=b - timedelta(1), months=1) for a, b in pairwise(firsts)]
    need, plan = random.gamma(1.5, needs / 1.5, count), random.integers(2, size=count)
    group, made = np.arange(count) < traits.get("group", count // 2), []
    for m, span in enumerate(spans):
        season = 1 + traits.get("season", 0) * np.cos((span.first.month - 5) * np.pi / 6)
        mood = np.where(plan == 0, season * np.exp(traits.get("trend", 0) * m), 1)
        who = np.repeat(np.arange(count), random.poisson(2 * need * mood))
        long_share = traits.get("long_share", 0.03) if span.first.month > 6 else 0.03
        minutes = np.where(random.random(len(who)) < long_share, 600.0, 30.0)
        held = (
            n for n, e in history.entries.items() if e.members and e.start <= span.first <= e.until
        )
        change, trial = history.change_on(span.first), next(held, 0)

        def fares(*table, who=who, minutes=minutes):
            both = (history.plan(p, *table) for p in range(2))
            each = [np.minimum(minutes * p.minute_fee[0], p.day_cap or np.inf) for p in both]
            return np.choose(plan[who], each)

        paid = np.where(group[who], fares(change, trial), fares(change, 0))
        drives = random.random(len(who)) < (paid / fares(0, 0)) ** traits.get("truth", TRUTH) / 2
        made.append((who[drives], minutes[drives], np.full(drives.sum(), m)))
    who, minutes, period = map(np.concatenate, zip(*made, strict=True))
    trips = np.zeros((months, count))
    np.add.at(trips, (period, who), 1)
    is_listed = np.full(count, traits.get("listed", True))
    is_member = is_listed | (trips.cumsum(axis=0) > 0) & (trips[::-1].cumsum(axis=0)[::-1] > 0)
    plans = np.where(is_member, plan, -1)
    groups = {n: group for n, entry in history.entries.items() if entry.members}
    members = Members(
        weight=is_member.mean(axis=0),
        months=is_member.sum(axis=0).clip(1),
        plan=plan,
        segment=0 * plan,
        may_take=np.ones((2, count), bool),
        trips=Trips(minutes, 0 * minutes, 0 * who),
        traveller=who,
        period=period,
    )
    panel = Panel(spans, is_member, plans, plans, trips, is_listed, groups)
    return evidence_of(panel, members, history, True, traits.get("leaks", {}))


def misses_in_errors(*entries, **traits):
    figures = [measured(*entries, seed=seed, **traits).usage for seed in range(8)]
    assert [each.why_not for each in figures] == [""] * 8
    return np.array([(each.value - TRUTH) / each.standard_error for each in figures])


@pytest.mark.parametrize("trait", [{"trend": -0.04}, {"season": 0.3}])
def test_one_year_of_a_change_gives_a_wrong_figure_that_is_not_used(trait):
    evidence = measured(CHANGE, **trait)
    assert evidence.usage.value < TRUTH - 3 * evidence.usage.standard_error
    assert evidence.usage.with_the_starting_point() == (-0.7, 0.5)
    assert "is not used: those whom the change of prices hit" in evidence.warnings[0]


@pytest.mark.parametrize(
    ("entry", "traits"),
    [
        (CHANGE, {"months": 24, "trend": -0.04}),
        (CHANGE, {"months": 24, "season": 0.3}),
        (CHANGE, {"months": 21, "season": 0.3}),
        (CHANGE, {"months": 24, "season": 0.3, "listed": False, "needs": 0.7}),
        (CHANGE | {"from": "2025-04-01"}, {"months": 30, "season": 0.3}),
        (CHANGE | {"plans": LOWER_CAP}, {"months": 24, "long_share": 0.15}),
        (TRIAL, {"trend": -0.04}),
        (TRIAL, {"listed": False, "needs": 0.5, "count": 2500}),
        (TRIAL | {"percent": None, "plans": CHEAPER}, {"season": 0.3}),
    ],
)
def test_the_year_before_or_a_trial_gives_the_truth(entry, traits):
    misses = misses_in_errors(entry, **traits)
    assert abs(misses.mean()) < 1
    assert (abs(misses) < 1.645).sum() >= 6


def test_a_trial_of_a_cap_is_right_to_within_what_its_error_is_widened_by():
    """Long trips are 3% of all in the first half of the year, and 50% during the trial."""
    entry = TRIAL | {"percent": None, "plans": LOWER_CAP}
    figures = [measured(entry, seed=seed, long_share=0.5, needs=8).usage for seed in range(4)]
    assert np.mean([each.value for each in figures]) == pytest.approx(TRUTH, rel=figures[0].doubt)


def test_a_change_in_the_year_before_rules_nothing_out():
    earlier = {"until": "2024-06-30", "plans": LOWER_CAP}
    usage = measured(earlier, CHANGE | {"from": "2024-07-01"}, months=24).usage
    assert "the same months a year earlier, at one set of prices" in usage.why_not


def test_a_trial_is_used_alone_beside_a_change_that_cannot_be():
    assert abs(misses_in_errors(CHANGE, TRIAL, season=0.3).mean()) < 1
    evidence = measured(CHANGE, TRIAL)
    assert (evidence.usage.doubt, len(evidence.warnings)) == (0.15, 1)
    both = measured(CHANGE, TRIAL, months=24)
    assert (0.15 < both.usage.doubt < 0.3, both.warnings) == (True, ())


@pytest.mark.parametrize(
    ("traits", "words"),
    [
        ({"group": 29, "needs": 20}, "29 of the trial's members and 171 of the others drove"),
        ({"group": 171, "needs": 20}, "171 of the trial's members and 29 of the others drove"),
        ({"truth": 2}, "demand seems to rise with prices, so something else changed"),
        ({"leaks": {1: Leak(in_the_trial=0.06, of_the_others=0)}}, "6% of the trial's trips"),
        ({"leaks": {1: Leak(in_the_trial=0.05, of_the_others=0.05)}}, ""),
        ({"group": 30, "needs": 20}, ""),
    ],
)
def test_what_a_trial_must_pass(traits, words):
    usage = measured(TRIAL, count=200, **traits).usage
    assert (usage.value is not None, usage.is_set_aside) == (True, bool(words))
    assert words in usage.why_not


def test_a_standing_discount_is_no_leak():
    history = History(TODAY, [Entry.model_validate(TRIAL)])
    day = np.repeat(np.array(["2025-09-01", "2025-10-01"], "datetime64[D]").astype(int), 20)
    trial = np.repeat([0, 0, 0, 1], 10)
    amount = np.where((trial == 1) | (np.arange(40) % 5 == 0), 8.0, 10.0)

    def leak():
        found = find_leaks(history, day, trial, amount, lambda n: np.full((1, 40), 10 - 2 * n))
        return found[1].in_the_trial, found[1].of_the_others

    assert leak() == (0, 0)
    amount[[21, 31, 32, 33]] = 8, 10, 10, np.nan
    assert leak() == pytest.approx((2 / 9, 0.1))


def test_a_figure_says_how_much_of_it_is_our_assumption():
    figure = Measurement.of(-1.5, 0.5 * 3**0.5)
    belief = Belief.of(figure, "measured", figure.with_the_starting_point()[0])
    assert (belief.used, belief.basis) == (pytest.approx(-0.9), "25% measured and 75% assumed")
    assert Measurement.of(1, 0.49).is_set_aside
    assert not Measurement.of(1, 0.51).is_set_aside
