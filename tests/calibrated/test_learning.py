"""Measuring how members react: against references, real data, and markets whose truth is known."""

import json
from datetime import date
from itertools import islice

import numpy as np
import polars as pl
import pytest
from scipy.special import ndtr
from sklearn.linear_model import PoissonRegressor

from fareplan.api import InputError, Plan, evaluate, solve
from fareplan.calibrated.advice.hindsight import Happenings, hindsight
from fareplan.calibrated.advice.trial_design import TrialDesign, draw_groups, prospects
from fareplan.calibrated.answer.cautions import estimate_warnings
from fareplan.calibrated.audit.verdict import bills_check
from fareplan.calibrated.learning.estimators import pretended_usage_figures, pretended_usage_slope
from fareplan.calibrated.learning.evidence import Evidence, Measurement
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.learning.poisson import fit_slope
from fareplan.files.text import as_toml
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.plans.history import Entry, History
from fareplan.report.calibrated.learning import learning_table, range_in_words
from fareplan.samples.operator import operator_plans
from fareplan.samples.second_year import usual_history
from fareplan.settings.load import load_settings
from fareplan.settings.market import Market
from fareplan.settings.operations import Checks
from support.library import calibrated, shared
from support.markets import BOLD, OPERATOR
from support.worlds import TRIAL, World

STILL = "rules.max_price_change_percent=0"
SMALL = World(900, months=8)
SUMMER = TRIAL | {"from": "2025-06-01", "until": "2025-08-31"}


def run_in(folder, *overrides):
    config = folder / "fareplan.toml"
    return calibrated(folder, folder / "bookings.parquet", STILL, *overrides, config=config)


def history(*entries):
    return f"price_history={as_toml(list(entries))}"


def panel_of(run):
    return Panel.read(run.files, run.instance.terms.months, run.instance.terms.history)


@pytest.fixture(scope="module")
def tried(tmp_path_factory):
    SMALL.live(folder := tmp_path_factory.mktemp("tried"), SUMMER)
    return folder


@pytest.fixture(scope="module")
def untried(tmp_path_factory):
    World(2500, months=8).live(folder := tmp_path_factory.mktemp("untried"))
    return run_in(folder)


def believing_its_figure(instance):
    """As the reference does."""
    terms = instance.terms
    evidence = terms.evidence.model_copy(update={"usage": terms.evidence.usage.set_aside("")})
    fitted = instance.with_elasticities(*evidence.elasticities(terms.market))
    return fitted.with_terms(market=terms.market, evidence=evidence)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["trial", "change"])
def test_the_invented_operators(tmp_path, name):
    folder = shared("operators", name)
    expected = json.loads((folder / "expected.json").read_text())
    run = calibrated(tmp_path, folder / "bookings.csv.gz", BOLD, config=folder / "fareplan.toml")
    found = run.solution.market.model_dump()
    if name == "change":  # its one year cannot rule out a trend, so the figure is only shown
        usage = found["learning"]["usage"]
        assert (usage["source"], usage["used"], usage["used_error"]) == ("assumed", -0.7, 0.5)
        assert "a year earlier" in usage["why_not_measured"]
        assert "-0.89 ± 0.08, is not used" in run.instance.terms.evidence.warnings[0]
        run.instance = believing_its_figure(run.instance)
        run.solution = solve(run.instance)
        found = run.solution.market.model_dump()
    for key in ("usage", "membership"):
        own = {each: found["learning"][key][each] for each in expected["learning"][key]}
        assert own == pytest.approx(expected["learning"][key], abs=1e-4)
    pace = expected["learning"]["reconsider_share"]
    assert found["learning"]["reconsider_share"] == pytest.approx(pace, abs=1e-4)
    for key in ("log", "estimate", "today"):
        assert {k: found[key][k] for k in expected[key]} == pytest.approx(expected[key], rel=1e-4)
    for table in (expected["other"], expected["best"]):
        gain = evaluate(run.instance, [Plan(**plan) for plan in table["plans"]]).market.gain
        figures = [table["gain_percent"], table["lowest_percent"], table["highest_percent"]]
        own = [gain.percent, gain.lowest_percent, gain.highest_percent]
        assert own == pytest.approx(figures, abs=1e-3)

    # The reference rounds its best table to the nearest cent, which takes some prices past 20%.
    def within_the_rule(plan, today):
        ends = {
            name: (np.ceil(80 * v - 1e-9), np.floor(120 * v + 1e-9))
            for name, v in today.prices.items()
        }
        return plan.with_prices(
            {n: np.clip(100 * v, *ends[n]) / 100 for n, v in plan.prices.items()}
        )

    best = [Plan(**plan) for plan in expected["best"]["plans"]]
    allowed = evaluate(run.instance, list(map(within_the_rule, best, run.instance.current_plans)))
    assert allowed.departures == ()
    assert found["gain"]["percent"] >= allowed.market.gain.percent - 0.03


def test_the_orange_juice_panel():
    rows = pl.read_csv(shared("data", "panels", "orange_juice.csv"))
    cells = rows["week"].to_numpy(), rows["store"].to_numpy()
    counts, x = np.zeros((2, cells[0].max() + 1, cells[1].max() + 1))
    counts[cells], x[cells] = rows["cartons"], np.log(rows["price"].to_numpy())
    slope = fit_slope(counts, x, x != 0)
    assert (slope.value, slope.standard_error) == pytest.approx((-2.246541, 0.297350), abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_slope_is_that_of_a_regression_with_a_column_for_every_effect(seed):
    random = np.random.default_rng(seed)
    x, is_seen = random.normal(0, 0.3, (5, 12)), random.random((5, 12)) < 0.8
    counts = 1.0 + random.poisson(np.exp(1 - x + random.normal(size=12)))
    month, unit = np.nonzero(is_seen)
    columns = np.column_stack([x[is_seen], np.eye(5)[month, 1:], np.eye(12)[unit]])
    plain = PoissonRegressor(alpha=0, fit_intercept=False, tol=1e-12, max_iter=2000)
    expected = plain.fit(columns, counts[is_seen]).coef_[0]
    assert fit_slope(counts, x, is_seen).value == pytest.approx(expected, abs=1e-5)


def test_the_interval_of_a_pretended_trial_holds_0_about_nine_times_in_ten(untried):
    panel = panel_of(untried)
    groups = (np.random.default_rng(seed).random(len(panel.is_listed)) < 0.5 for seed in range(200))
    slopes = [pretended_usage_slope(panel, group, range(5, 8), -20) for group in groups]
    assert 0.82 <= np.mean([abs(s.value) < 1.645 * s.standard_error for s in slopes]) <= 0.97


def test_one_set_of_prices_gives_a_pace_and_no_elasticity(untried):
    learning = untried.solution.market.learning
    assert learning.reconsider_share == pytest.approx(0.06, rel=0.25)
    assert (learning.usage.measured, learning.usage.used, learning.usage.source) == (
        None,
        -0.7,
        "assumed",
    )
    membership = learning.membership
    assert (membership.measured, membership.used, membership.source) == (None, -0.7, "assumed")
    assert "cannot be measured: the log has only one set of prices" in learning_table(learning).note
    assert "could also be a loss" not in range_in_words(untried.solution.market.gain, 1)


def test_a_trial_finds_the_true_usage_elasticity_and_bills_every_trip(tmp_path):
    world = World(4000, months=8)
    _, plan = world.live(tmp_path, SUMMER)
    run = run_in(tmp_path)
    usage, people, who = run.solution.market.learning.usage, world.people, np.flatnonzero(plan >= 0)
    fares = np.array([Fares(each, people.trips).total for each in world.plans])
    worth_over_fare = people.worth[who] / fares.reshape(3, len(plan), -1)[plan[who], who]
    cheaper, usual = (
        people.urges[who] @ ndtr(np.log(worth_over_fare / factor)).mean(axis=1)
        for factor in (0.8, 1)
    )
    truth = np.log(cheaper / usual) / np.log(0.8)
    assert abs(usage.measured - truth) < 2 * usage.standard_error < 0.2
    assert (run.instance.terms.log.share_within_10_percent, run.bills.misfit) == (1, None)
    members = run.instance.members
    as_faced = run.instance.population.own_fares.sum(axis=0) @ members.months
    assert as_faced == pytest.approx(
        pl.read_parquet(tmp_path / "bookings.parquet")["amount"].sum(), rel=1e-4
    )
    (contrast,) = run.instance.terms.evidence.contrasts
    ratios = np.divide(*contrast.groups.values())
    assert contrast.in_force == (False,) * 5 + (True,) * 3
    assert ratios[5:].mean() / ratios[:5].mean() == pytest.approx(1.18, abs=0.08)


def test_a_number_in_the_settings_wins_and_the_run_says_so(tried):
    terms = run_in(tried, "market.usage_elasticity=-0.3").instance.terms
    usage = terms.learning.usage
    assert (usage.used, usage.used_error, usage.source) == (-0.3, 0.5, "given")
    assert "'market.usage_elasticity' overrules that" in str(list(estimate_warnings(terms)))
    assert "usage elasticity is given in the settings" in terms.note


def test_a_measurement_is_widened_weighed_and_kept_below_0():
    figure = Measurement(value=-1, standard_error=0.4, doubt=0.3, why_not="")
    assert figure.with_the_starting_point() == pytest.approx((-0.85, 0.5 / 2**0.5))
    assert Evidence(usage=figure).elasticities(Market()) == pytest.approx((-0.85, -0.7))
    rising = Measurement(value=2, standard_error=0.1, why_not="")
    assert Evidence(usage=rising, membership=rising).elasticities(Market()) == (-0.02, 0)
    assert (
        Evidence(usage=figure).elasticities(Market(membership_elasticity="implied"))[1] == "implied"
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"until": "2025-04-30", "percent": -17}, "until 2025-04-30, and do from 2025-05-01 on"),
        (
            {"from": "2025-05-20", "until": "2025-12-31", "percent": 5},
            "stop fitting on 2025-05-20:",
        ),
        (SUMMER | {"until": "2025-07-31"}, "on 2025-06-01, and fit again after 2025-07-31"),
    ],
)
def test_without_the_history_the_check_names_the_date_and_not_tax(tmp_path, entry, words):
    SMALL.live(tmp_path, entry)
    result = bills_check(run_in(tmp_path, history()).bills, Checks())
    assert (result.outcome, words in result.finding) == ("warned", True), result.finding
    assert "price_history" in result.finding
    assert "tax" not in result.finding


def test_a_change_by_one_share_for_everybody_is_billed_and_gets_no_figure(tmp_path):
    SMALL.live(tmp_path, {"until": "2025-04-30", "percent": -17})
    run = run_in(tmp_path)
    assert bills_check(run.bills, Checks()).outcome == "passed"
    usage = run.solution.market.learning.usage
    assert (usage.measured, usage.standard_error, usage.source) == (None, None, "assumed")
    assert "by nearly the same share" in usage.why_not_measured


@pytest.mark.slow
def test_a_renamed_plan_and_the_last_forecast(tmp_path):
    old, new = operator_plans(), usual_history().today
    (before := tmp_path / "before").mkdir()
    World(1500, plans=old, months=4).live(before)
    entry = {"until": "2025-04-30", "plans": [p.model_dump(mode="json") for p in old]}
    entry["plans"][2]["became"] = "Daily"
    World(1500, plans=list(new), months=8).live(tmp_path, entry)
    run, earlier = run_in(tmp_path), run_in(before).instance
    assert run.instance.terms.log.share_within_10_percent == 1

    log = Happenings(panel_of(run), run.instance.members, run.bills.takings_by_day)
    found = hindsight(1, earlier, run.instance.terms.history, log)
    assert found.months == tuple(date(2025, month, 1) for month in (5, 6, 7, 8))
    since = pl.read_parquet(tmp_path / "bookings.parquet").filter(
        pl.col("start_time").dt.month() > 4
    )
    listed = pl.read_csv(tmp_path / "members.csv", try_parse_dates=True)
    months = pl.col("left").dt.month().fill_null(8) - pl.col("joined").dt.month().clip(5) + 1
    stays = listed.with_columns(
        months=months.clip(0).cast(int), plan=pl.col("plan").replace("Frequent", "Daily")
    )
    by_plan = np.array([stays.filter(plan=plan.name)["months"].sum() for plan in new])
    assert found.happened.plan_shares == pytest.approx(by_plan / by_plan.sum())
    assert found.happened.trips == pytest.approx(len(since) / by_plan.sum(), rel=1e-3)
    revenue = (since["amount"].sum() + by_plan @ [0, 10, 32]) / by_plan.sum()
    assert found.happened.revenue == pytest.approx(revenue, rel=1e-3)
    table = [*new[:2], new[2].model_copy(update={"like": "Frequent"})]
    menu = evaluate(earlier.over(4), table).market.menu
    assert found.forecast.revenue == pytest.approx(menu.revenue / menu.members)


def test_a_trial_whose_groups_already_differed_is_not_used(tried, tmp_path):
    log = pl.read_parquet(tried / "bookings.parquet")
    in_the_group = pl.col("customer_id").is_in(pl.read_csv(tried / "trial.csv")["id"].to_list())
    early = pl.col("start_time").dt.month() < 4
    log.filter(~(in_the_group & early & (pl.int_range(pl.len()) % 2 == 0))).write_parquet(
        tmp_path / "log.parquet"
    )
    run = calibrated(tmp_path, tmp_path / "log.parquet", STILL, config=tried / "fareplan.toml")
    evidence = run.instance.terms.evidence
    assert evidence.sources(Market()) == ("assumed", "assumed")
    assert (
        "'price_history[0]' (2025-06-01 to 2025-08-31) already had different"
        in evidence.warnings[0]
    )


@pytest.mark.parametrize("title", ["", "Kundennummer\n", "Teilnehmer\n", "\ufeffid;name\r\n"])
def test_a_group_as_people_save_it_and_ids_that_are_no_members(tried, tmp_path, title):
    ids = pl.read_csv(tried / "trial.csv")["id"].to_list()
    (file := tmp_path / "group.csv").write_text(
        title + "\n".join([*ids, "", "X1", ids[0], "X2"]), "utf-8"
    )
    run = run_in(tried, history(SUMMER | {"members": str(file)}))
    assert panel_of(run).groups[1].sum() == len(ids)
    assert "that are no members in the window: 2 (X1, X2)." in run.membership.warnings[-1]


OLD = [{"name": "Gold", "minute_fee": 0.1}]


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ([SUMMER | {"until": "2025-05-01"}], "'price_history[0]' ends on 2025-05-01, before"),
        ([SUMMER | {"percent": 0}], "'price_history[0]' has a 'percent' of 0"),
        ([SUMMER | {"plans": OLD}], "'price_history[0]' needs one of"),
        ([SUMMER | {"form": "2025-01-01"}], "Did you mean 'price_history.from'"),
        (
            [
                {"until": "2025-03-01", "percent": 5},
                {"from": "2025-03-01", "until": "2025-04-01", "percent": 9},
            ],
            "'price_history[0]' (until 2025-03-01) and "
            "'price_history[1]' (2025-03-01 to 2025-04-01) overlap",
        ),
        ([{"until": "2025-03-01", "plans": OLD}], "(until 2025-03-01) has a plan 'Gold', which"),
        (
            [{"until": "2025-03-01", "plans": [OLD[0] | {"became": "Reglar"}]}],
            "Did you mean 'Regular'",
        ),
        (
            [{"until": "2025-03-01", "plans": [OLD[0] | {"became": "Regular"}]}],
            "(until 2025-03-01) has no plan 'Casual'",
        ),
        (
            [{"until": "2025-03-01", "run": "2024"}],
            "(until 2025-03-01) names a run that cannot be read",
        ),
        (
            [SUMMER | {"from": "2026-01-01", "until": "2026-03-31"}],
            "2026-03-31) is a trial outside the window",
        ),
        ([SUMMER | {"members": "none.csv"}], "2025-08-31): there is no file"),
        ([SUMMER | {"members": "empty.csv"}], "2025-08-31) has an empty group"),
        ([SUMMER | {"members": "strangers.csv"}], "2025-08-31) has an empty group"),
        ([SUMMER, SUMMER | {"percent": 10}], "and have members in common"),
    ],
)
def test_a_bad_entry_is_named(tried, monkeypatch, entries, words):
    monkeypatch.chdir(tried)
    (tried / "empty.csv").write_text("id\n")
    (tried / "strangers.csv").write_text("id\nX1\n")
    with pytest.raises(InputError) as refusal:
        run_in(tried, history(*entries))
    assert words in str(refusal.value)


def test_a_trial_applies_to_the_table_that_was_otherwise_in_force():
    def plan(name, fee, **more):
        return {"name": name, "minute_fee": fee, **more}

    entries = [
        {"until": "2024-12-31", "plans": [plan("First", 1, became="Second")]},
        {"from": "2025-01-01", "until": "2025-06-30", "plans": [plan("Second", 2, became="Third")]},
        SUMMER,
    ]
    past = History([Plan(**plan("Third", 3))], [Entry.model_validate(each) for each in entries])
    assert (past.names, past.places) == (["Third", "First", "Second"], [0, 0, 0])
    rates = [past.plan(0, *table).minute_fee[0] for table in ((0, 0), (1, 0), (2, 3), (0, 3))]
    assert rates == pytest.approx([3, 1, 1.6, 2.4])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.7])
def test_the_group_is_drawn_within_plans_and_levels_of_use(untried, share):
    panel = panel_of(untried)
    group, again, other = (next(draw_groups(panel, 7, share, seed)) for seed in (0, 0, 1))
    members = panel.is_member[7]
    assert not (group & ~members).any()
    assert (group == again).all()
    assert (group != other).sum() > 0.5 * min(share, 1 - share) * members.sum()
    use = panel.trips.sum(axis=0) / panel.is_member.sum(axis=0)
    for plan in range(3):
        for level in (use < 2, use >= 2):
            alike = members & (panel.plan[7] == plan) & level
            assert abs(group[alike].sum() - share * alike.sum()) <= 4


def test_a_larger_trial_shows_more_and_costs_more(untried):
    design = TrialDesign(percent=-20, share=0.2, months=3, first=date(2027, 2, 1))
    half, own, twice = prospects(untried.instance, panel_of(untried), design)
    assert half.usage_error > own.usage_error > twice.usage_error > abs(twice.pretended_usage) / 3
    cheaper = [plan.scaled(0.8) for plan in untried.instance.current_plans]
    lost = -evaluate(untried.instance.over(3), cheaper).market.gain.amount
    assert [half.cost, own.cost, twice.cost] == pytest.approx(3 * lost * np.array([0.1, 0.2, 0.4]))
    assert own.lowest_cost < own.cost < own.highest_cost
    assert design.last == date(2027, 4, 30)


def test_many_pretended_trials_give_what_each_does_alone(untried):
    panel = panel_of(untried)
    groups = list(islice(draw_groups(panel, 4, 0.1, seed=0), 3))
    alone = [pretended_usage_slope(panel, group, range(5, 8), -20).value for group in groups]
    assert list(pretended_usage_figures(panel, groups, range(5, 8), -20)) == pytest.approx(alone)


def test_a_planned_trials_error_holds_two_times_in_three_and_a_tiny_one_has_none(untried):
    panel = panel_of(untried)
    design = TrialDesign(percent=-20, share=0.04, months=3, first=date(2027, 2, 1))
    half, own, _ = prospects(untried.instance, panel, design)
    assert (half.usage_error, half.why_not) == (
        None,
        ("a group has fewer than 30 members who drive",),
    )
    others = islice(draw_groups(panel, 4, 0.04, seed=1), 300)
    figures = np.array(list(pretended_usage_figures(panel, others, range(5, 8), -20)))
    assert np.mean(abs(figures) < own.usage_error) == pytest.approx(2 / 3, abs=0.08)


def test_a_trial_that_the_others_got_too_is_not_used(tried, tmp_path):
    """Its file lacks a third of those who were billed at its prices."""
    ids = pl.read_csv(tried / "trial.csv")
    ids.filter(pl.int_range(pl.len()) % 3 > 0).write_csv(file := tmp_path / "some.csv")
    run = run_in(tried, history(SUMMER | {"members": str(file)}))
    log = pl.read_parquet(tried / "bookings.parquet").filter(
        pl.col("start_time").dt.month() > 5,
        ~pl.col("customer_id").is_in(pl.read_csv(file)["id"].to_list()),
    )
    leaked = log["customer_id"].is_in(ids["id"].to_list()).mean()
    assert dict(run.bills.leaks[1]) == pytest.approx({"in_the_trial": 0, "of_the_others": leaked})
    usage = run.solution.market.learning.usage
    assert (usage.source, usage.used, usage.measured < 0) == ("assumed", -0.7, True)
    assert f"{leaked:.0%} of the others' trips were billed at the trial's" in usage.why_not_measured
    assert "set aside" in learning_table(run.solution.market.learning).rows[0][2]
    assert "overrules" not in str(list(estimate_warnings(run.instance.terms)))


def test_the_example_has_the_tables_that_the_second_year_was_billed_under():
    settings, usual = load_settings(OPERATOR.with_name("second-year.toml")), usual_history()
    typed = History(settings.current_plans, settings.price_history)
    assert (typed.names, typed.places) == (usual.names, usual.places)
    for number, entry in usual.entries.items():
        assert typed.entries[number].days_in_words == entry.days_in_words
    for table in ((p, *numbers) for p in range(3) for numbers in ((0, 0), (1, 0), (0, 2))):
        assert {"trip_fee": 0} | typed.plan(*table).prices == usual.plan(*table).prices
