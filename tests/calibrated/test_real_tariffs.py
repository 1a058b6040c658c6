"""Logs that were billed by real kinds of tariff: their bills, their tax, and the search."""

import json
from dataclasses import replace
from datetime import timedelta
from urllib.parse import urlencode

import numpy as np
import polars as pl
import pytest

from fareplan.api import InputError, Plan, evaluate, read_instance, solve
from fareplan.calibrated.answer.scoring import revenue_by_price
from fareplan.calibrated.audit.likely_cause import likely_cause
from fareplan.calibrated.model.members import TRIPS
from fareplan.calibrated.model.monthly_fares import Billing
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.cores import using_threads
from fareplan.explore.answers import answer
from fareplan.explore.calibrated import CalibratedSimulator
from fareplan.explore.form import Form
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.rules import Rules
from fareplan.report.calibrated.market import moved_and_not
from fareplan.samples.stations import station_plans, write_stations
from fareplan.settings.load import changed, load_settings
from support.library import calibrated, cleaned, shared
from support.logs import HEADER, bookings, save
from support.markets import AS_RELEASED, OPERATOR, TODAY, market
from support.problems import STORED_RUN
from support.tariffs import random_trips

STATIONS = OPERATOR.with_name("station-based.toml")


@pytest.fixture(scope="module")
def stations(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stations")
    write_stations(folder / "bookings.parquet", customers=120)
    cars = ("fleet={}", "costs.vehicles_per_customer=0.06", "costs.vehicle_per_month=380")
    costs = (*cars, "costs.per_member=0", "costs.per_minute=0.006")
    return calibrated(folder, folder / "bookings.parquet", *costs, *AS_RELEASED, config=STATIONS)


def test_the_cooperative(tmp_path):
    folder = shared("operators", "cooperative")
    expected = json.loads((folder / "expected.json").read_text())
    settings = ("market.usage_elasticity=0", "rules.max_price_change_percent=0")
    run = calibrated(
        tmp_path, folder / "bookings.csv.gz", *settings, config=folder / "fareplan.toml"
    )
    terms = run.instance.terms
    found = terms.log.model_dump(include=set(expected["log"]))
    assert found == pytest.approx(expected["log"], rel=1e-4)
    estimate = expected["estimate_with_usage_elasticity_0"]
    assert terms.estimate.model_dump(include=set(estimate)) == pytest.approx(estimate, rel=1e-3)
    fares = pl.read_parquet(run.results.billed["fares.parquet"])["fare"]
    assert (fares - run.trips.sort("trip_id")["amount"]).abs().max() < 0.0051
    assert run.bills.warnings == ()


def test_the_example_is_its_samples_table_and_its_trips_hold_no_dates(stations):
    assert load_settings(STATIONS).current_plans == tuple(station_plans())
    assert stations.bills.overall.computed == pytest.approx(stations.bills.overall.billed, rel=1e-4)
    trips = pl.read_parquet(stations.files[TRIPS])
    assert [c.name for c in trips if not c.dtype.is_numeric() and c.count()] == ["vehicle_class"]


def test_prices_move_by_the_same_share_in_every_class(stations):
    today, found = stations.instance.current_plans, stations.solution
    assert found.profit > found.market.today.profit
    assert evaluate(stations.instance, found.plans).departures == ()
    for old, new in zip(today, found.plans, strict=True):
        assert len(set(new.hour_fee)) == 1
        for name, kind in new.kinds.items():
            if kind.vehicle:
                own = replace(kind, vehicle="")
                unrounded = old.prices[name] * new.value_of(own) / old.value_of(own)
                step = kind.setting_in(stations.instance.rules.price_step) or 0.01
                assert abs(new.prices[name] - unrounded) <= step + 1e-9, name


def test_a_limit_and_a_step_take_a_classs_price(stations):
    limit = {"plan": "Start", "attribute": "Van.night.hour_fee", "equals": 2.4}
    rules = Rules(limits=[limit], price_step={"Van.day_cap": 5}, keep=["Active", "Daily"])
    for apart, family in ((False, 1.8), (True, None)):
        start = solve(stations.instance.with_terms(rules=rules, vehicles_apart=apart)).plans[0]
        assert (start.prices["Van.night.hour_fee"], start.prices["Van.day_cap"] % 5) == (2.4, 0)
        assert (start.prices["Family.night.hour_fee"] == 1.8) == bool(family)
    with pytest.raises(InputError, match=r"Did you mean 'Van\.night\.hour_fee'"):
        changed(
            load_settings(STATIONS), {"rules.limits": [limit | {"attribute": "Van.nite.hour_fee"}]}
        )


def test_a_long_table_is_grouped_and_folds_what_did_not_move(stations):
    start, *others = stations.instance.current_plans
    table = [start.with_prices(start.prices | {"Van.day_cap": 80, "km_fee": 0.4}), *others]
    moved, still = moved_and_not(evaluate(stations.instance, table).market, "EUR", 2)
    assert [row[:2] for row in moved.rows] == [
        ("Per km", "0.36 → 0.40"),
        ("Van", ""),
        ("Day cap", "75.00 → 80.00"),
    ]
    assert ("Per hour", "4.00", "2.80", "2.10") in still.rows
    assert "'night' is 23:00-07:00." in moved.note


def test_the_page_edits_a_classs_price_and_shows_the_bill(stations):
    simulator = CalibratedSimulator(stations.instance, stations.instance.current_plans)
    typed = {"1.Van.night.hour_fee": "2,2", "1.hour_fee": 9, "lock": "1.hour_fee", "vehicle": "Van"}
    form = Form(simulator, urlencode(typed | {"start": "2026-06-16T01:00", "minutes": 90, "km": 0}))
    assert (form.plans[0].prices["Van.night.hour_fee"], form.plans[0].hour_fee) == (2.2, (9,) * 4)
    assert list(form.locked.values()) == [9] * 4
    shown = answer(simulator, form, form.draft, "EUR")
    assert shown.bills[0].rows[1:] == (
        ("Van, night, per hour", "1.5", "2.20", "3.30"),
        ("Fare", "", "", "4.80"),
    )
    assert "1.hour_fee" in shown.broken_cells
    assert {row.name for row in form.rows} - form.folded == {"hour_fee", "Van.night.hour_fee"}
    assert "1.time_step" in Form(simulator, "1.time_step=7.5").messages


def with_months(today):
    instance = market(today=TODAY)
    members = instance.members
    period = np.arange(len(members.trips)) % members.months[members.traveller].astype(int)
    members = replace(members, period=period)
    table = type(instance.today).of(today, members)
    return replace(instance, members=members, today=table).with_terms(current_plans=today)


def test_a_month_is_settled_with_its_credit_and_minimum():
    plan = Plan(minute_fee=0.2, monthly_credit=15, monthly_minimum=4)
    members = with_months(TODAY).members
    fares, found = Fares(plan, members.trips).total, Billing(members.blocks, plan)
    for i, months in enumerate(members.months.astype(int)):
        each = [
            fares[(members.traveller == i) & (members.period == m)].sum() for m in range(months)
        ]
        assert found.monthly[:, i].sum() == pytest.approx(np.mean([max(x - 15, 4) for x in each]))


@pytest.mark.parametrize("order", [1, -1])
def test_blocks_and_threads_change_no_figure(order, monkeypatch):
    """Trips in reverse cannot be cut by member, and must stay whole."""
    today = (TODAY[0].model_copy(update={"monthly_credit": 8.3}), *TODAY[1:])
    table = [plan.scaled(1.1) for plan in today]

    def figures(threads):
        instance = with_months(today)
        own, rows = instance.members, slice(None, None, order)
        rows = {
            "trips": own.trips.only(rows),
            "traveller": own.traveller[rows],
            "period": own.period[rows],
        }
        instance = replace(instance, members=replace(own, **rows))
        with using_threads(threads):
            found = evaluate(instance, table)
            by_price = revenue_by_price(table, instance.react(table))
        numbers = [*found.profit_by_source.amounts.values(), found.market.gain.lowest]
        numbers += [step.profit_change for step in found.steps]
        return len(instance.members.blocks), numbers + [x for p in by_price for x in p.values()]

    _, whole = figures(1)
    monkeypatch.setattr("fareplan.calibrated.model.members.TRIPS_IN_A_BLOCK", 200)
    for module in ("logit", "demand"):
        monkeypatch.setattr(f"fareplan.calibrated.model.{module}.MEMBERS_IN_A_BLOCK", 70)
    blocks, in_blocks = figures(1)
    assert (blocks > 3) == (order == 1)
    assert in_blocks == pytest.approx(whole, rel=1e-9, abs=1e-9)
    assert figures(3)[1] == in_blocks


def test_the_gradient_holds_with_tax_a_credit_and_tied_classes(stations):
    settled = [
        TODAY[0].model_copy(update={"monthly_minimum": 6.1}),
        TODAY[1].model_copy(update={"monthly_credit": 8.3}),
    ]
    for instance in (with_months((*settled, TODAY[2])), stations.instance):
        instance = instance.with_terms(tax=Tax(percent=19))
        space = Space(instance.terms, {}, classes_together=True)
        objective = Objective(instance, space, Clock())
        at = np.random.default_rng(1).uniform(space.low, space.high)
        gradient, here = objective.goal_gradient(at), objective.values(at)[0]
        for j in np.flatnonzero(space.high > space.low):
            moved = objective.values(at + 1e-7 * (np.arange(len(at)) == j))[0]
            assert (moved - here) / 1e-7 == pytest.approx(gradient[j], rel=1e-3, abs=1e-6)
        found, plans = evaluate(instance, instance.current_plans), instance.current_plans
        assert found.profit_by_source.total == pytest.approx(found.profit)
        by_price = revenue_by_price(plans, instance.today_reaction)
        assert sum(sum(own.values()) for own in by_price) == pytest.approx(
            found.market.menu.revenue
        )


def test_tax_in_the_prices_is_no_profit():
    """The same business, stated with and without tax."""
    net, dearer = market(membership_elasticity=-1), [plan.scaled(1.1) for plan in TODAY]
    gross = market(today=tuple(plan.scaled(1.25) for plan in TODAY), membership_elasticity=-1)
    one = evaluate(net, dearer)
    other = evaluate(gross.with_terms(tax=Tax(percent=25)), [plan.scaled(1.25) for plan in dearer])
    assert (other.profit, other.bound) == pytest.approx((one.profit, one.bound))
    assert other.profit_by_source.amounts == pytest.approx(one.profit_by_source.amounts)


@pytest.mark.parametrize(
    ("true", "factor", "words"),
    [
        ({"time_step": 15}, 1, "With time_step = 15 in the plans, 100%"),
        ({"minimum_minutes": 60, "time_step": 30}, 1, "30 in the plans and minimum_minutes = 60"),
        ({}, 1.19, "With tax = { percent = 19, in_prices = false, in_amounts = true }, 100%"),
        ({"time_step": 60}, 1 / 1.081, "60 in the plans and tax = { percent = 8.1, in_amounts = f"),
        ({"km_fee": 0, "mile_fee": 0.3}, 1, "'mile_fee'"),
        ({"hour_fee": 7}, 1, ""),
    ],
)
def test_the_likely_cause_of_bills_that_do_not_fit(true, factor, words):
    typed, trips = {"hour_fee": 4, "km_fee": 0.3, "day_cap": 40}, random_trips(0, 300)
    amounts = (factor * Fares(Plan(**typed | true), trips).total).round(2)
    found = likely_cause([(trips, amounts, [Plan(**typed)])], Tax())
    assert words in found
    assert bool(found) == bool(words)


@pytest.mark.parametrize(
    "titles",
    [
        ("vehicle_class", "booked_from", "booked_until"),
        ("Fahrzeugklasse", "Buchungsbeginn", "Buchungsende"),
        ("Car category", "Planned start", "Planned end"),
    ],
)
def test_classes_and_booked_times_are_recognised(titles, tmp_path):
    rows = [
        [
            *row,
            "SML"[n % 3],
            row[1] - timedelta(minutes=5),
            row[2] + timedelta(minutes=n % 2 * 40 - 10),
        ]
        for n, row in enumerate(bookings())
    ]
    trips = cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=[*HEADER, *titles])).trips
    columns = ("started_at", "vehicle_class", "booked_before_min", "booked_after_min")
    expected = [(row[1], row[6], 5, 30 if n % 2 else None) for n, row in enumerate(rows)]
    assert sorted(trips.select(columns).rows()) == sorted(expected)


@pytest.mark.parametrize("order", ["%d/%m", "%m/%d"])
@pytest.mark.parametrize(
    ("suffix", "stamp"), [("csv", "%F %T"), ("csv", "%F %T.000"), ("parquet", None)]
)
def test_booked_times_may_be_spelled_otherwise_than_the_trips(order, suffix, stamp, tmp_path):
    rows = [
        [
            *row,
            *(f"{row[at] + timedelta(minutes=by):{order}/%Y %T}" for at, by in ((1, -5), (2, 30))),
        ]
        for row in bookings()
    ]
    log = pl.DataFrame(rows, schema=[*HEADER, "booked_start", "booked_end"], orient="row")
    if suffix == "csv":
        save(tmp_path / "log.csv", rows, header=log.columns, stamp=lambda at: f"{at:{stamp}}")
    else:
        log.write_parquet(tmp_path / "log.parquet")
    trips = cleaned(tmp_path, tmp_path / f"log.{suffix}").trips
    assert trips.select("booked_before_min", "booked_after_min").rows() == [(5, 30)] * len(rows)


def test_zone_fees_and_classes_meet_the_log(tmp_path):
    rows = [[*row, "Small", 10 + 5 * ("Bolhão" in row[3:5])] for row in bookings()]
    log = save(tmp_path / "log.csv", rows, header=[*HEADER, "vehicle_class", "amount"])
    fees = '[{ name = "market", zones = ["bolhão", "Trinidade"], fee = 5 }]'

    def run(vehicle):
        plan = f"{{ trip_fee = 10, hour_fee = 0, zone_fees = {fees}, vehicles.{vehicle} = {{}} }}"
        return calibrated(
            tmp_path, log, f"current_plans=[{plan}]", "market.membership_elasticity=-1"
        )

    found = run("small")
    assert found.bills.overall.computed == found.bills.overall.billed
    assert found.bills.warnings == (
        "'zone_fees' names the zone 'Trinidade', where no trip of the log starts or ends. "
        "Did you mean 'Trindade'?",
    )
    assert set(pl.read_parquet(found.files[TRIPS])["origin"]) == {"Bolhão", None}
    elsewhere = Plan(hour_fee=1, zone_fees=[{"name": "x", "zones": ["São Bento"], "fee": 1}])
    with pytest.raises(InputError, match="does not hold which trips start or end in 'São Bento'"):
        evaluate(found.instance, [elsewhere])
    with pytest.raises(InputError, match="has no vehicle class 'Small'"):
        run("Van")


def test_a_run_from_before_says_what_it_lacks():
    instance = read_instance(STORED_RUN.parents[1] / "version-1-calibrated" / "run")
    night = [{"name": "night", "when": "22:00-07:00", "hour_fee": 1}]
    for keys in ({"clock_rates": night}, {"monthly_credit": 5}):
        with pytest.raises(InputError, match="on a new run"):
            evaluate(instance, [Plan(name="Casual", hour_fee=9, **keys)])
    assert evaluate(instance, [Plan(name="Casual", hour_fee=9, time_step=15)]).profit
