"""From an operator's files to members, bills and a table, through the pipeline's own stages."""

import json
import shutil
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from fareplan.api import InputError, Plan, evaluate
from fareplan.calibrated.answer.cautions import estimate_warnings
from fareplan.calibrated.audit.verdict import bills_check
from fareplan.samples.operator import PLANTED_SENSITIVITY, operator_plans, write_operator
from fareplan.settings.load import load_settings
from fareplan.settings.operations import Checks
from support.library import calibrated, shared
from support.logs import save
from support.markets import OPERATOR

HEADER = ["customer_id", "plan", "start_time", "end_time", "start_zone", "distance_km"]
STILL = (
    "rules.max_price_change_percent=0",
    "rules.price_step={}",
    "market.membership_elasticity=-1",
)


def trip(customer, plan, day):
    start = datetime(2025, 1, 1, 9) + timedelta(day)
    return [customer, plan, start, start + timedelta(minutes=30), "Harbour", 8.0]


@pytest.fixture
def quarter(tmp_path):
    """January to March. Four customers drive all the time, 0041 in January, 7 from February on."""
    rows = [trip(str(100 + day % 4), "Frequent", day) for day in range(90)]
    rows += [trip("0041", "casual ", 30), trip("7", "Casual", 31), trip("7", "REGULAR", 60)]
    return save(tmp_path / "trips.csv", rows, header=HEADER)


@pytest.fixture(scope="module")
def bookings(tmp_path_factory):
    path = tmp_path_factory.mktemp("operator") / "bookings.parquet"
    write_operator(path, customers=300)
    return pl.read_parquet(path)


def on(tmp_path, frame, *overrides):
    frame.write_parquet(tmp_path / "log.parquet")
    return calibrated(tmp_path, tmp_path / "log.parquet", *STILL, *overrides)


@pytest.mark.slow
def test_the_invented_city(tmp_path):
    folder = shared("operators", "city")
    expected = json.loads((folder / "corrected.json").read_text())
    run = calibrated(tmp_path, folder / "bookings.csv.gz", config=folder / "fareplan.toml")

    def agree(found, figures):
        for key in figures.keys() - {"plans"}:
            assert getattr(found, key) == pytest.approx(figures[key], rel=1e-3), key

    for key in ("log", "estimate", "today"):
        agree(getattr(run.solution.market, key), expected[key])
    for key in ("other", "best"):
        table = [Plan(**plan) for plan in expected[key]["plans"]]
        agree(evaluate(run.instance, table).market.menu, expected[key])
    unmoved = run.instance.with_elasticities(0, -1).terms.estimate
    agree(unmoved, expected["estimate_with_usage_elasticity_0"])
    assert run.solution.profit >= expected["best"]["profit"] * (1 - 0.0005)
    assert run.solution.bound == pytest.approx(expected["ceiling"], rel=1e-4)
    assert run.solution.market.log.share_within_10_percent == 1


def test_the_built_in_operator_has_its_planted_sensitivity_and_the_examples_plans(tmp_path):
    write_operator(tmp_path / "log.parquet")
    run = calibrated(tmp_path, tmp_path / "log.parquet", *STILL, "market.usage_elasticity=0")
    estimate = run.instance.terms.estimate
    assert abs(estimate.price_sensitivity - PLANTED_SENSITIVITY) < 2 * estimate.standard_error < 0.6
    assert "trips are synthetic" in run.instance.note
    typed, planted = load_settings(OPERATOR).current_plans, operator_plans()
    assert [plan.prices | {"trip_fee": plan.trip_fee or 0} for plan in typed] == [
        plan.prices for plan in planted
    ]


def test_a_member_lasts_from_the_first_trips_month_to_the_lasts(tmp_path, quarter):
    run = calibrated(tmp_path, quarter, *STILL)
    assert run.by_id["0041"] == (1, 1)
    assert run.by_id["7"] == (2, 2)
    assert run.instance.terms.log.members_by_plan == pytest.approx([1 / 3, 2 / 3, 4])


@pytest.mark.parametrize(
    "text",
    [
        "id,plan,joined,left\n0041,Casual,2024-06-30,2025-02-28\n7,Regular,2025-02,\n"
        "900,Regular,2025-03-15,9999-12-31\n901,Casual,2020-01-01,2024-12-31\n",
        "Mitglieder\n\nKundennummer;Tarif;Eintritt;Austritt\n41;Casual;30.06.2024;28.02.2025\n"
        "7,0;regular;03.02.2025;\n900;Regular;15.03.2025;NULL\n902;Casual;01.04.2025;\n",
        "Member ID,Email,Plan,Start date,End date\n41,a@x,Regular,6/30/2024,1/5/2025\n"
        "41,a@x,Casual,1/6/2025,2/28/2025\n7,b@x,Regular,2/3/2025,\n900,c@x,Regular,3/15/2025,\n",
    ],
    ids=["plain", "german", "american, with a change of plan"],
)
def test_a_list_of_members_replaces_the_guess_and_adds_those_who_never_drove(
    tmp_path, quarter, text
):
    (tmp_path / "members.csv").write_text(text)
    run = calibrated(tmp_path, quarter, *STILL, f"source.members={tmp_path / 'members.csv'}")
    assert [run.by_id[who] for who in ("0041", "7", "900")] == [(2, 1), (2, 2), (1, 2)]
    assert run.instance.terms.log.customers == 7
    unread = ("members.csv: Columns that are not read: 'Email'.",) * ("Email" in text)
    assert run.membership.warnings == (
        *unread,
        "Customers who are not in members.csv, and count by their trips: 4.",
    )


def test_a_list_as_parquet_may_close_plans(tmp_path, quarter):
    listed = {"id": [41, 7], "joined": [date(2025, 1, 1)] * 2, "closed_plans": ["Frequent", None]}
    pl.DataFrame(listed).write_parquet(tmp_path / "members.parquet")
    run = calibrated(tmp_path, quarter, *STILL, f"source.members={tmp_path / 'members.parquet'}")
    members = run.instance.members
    assert members.may_take[:, members.plan == 0].ravel().tolist() == [True, True, False]
    assert "has no column 'left'" in run.membership.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,plan\nA,Casual\n", "needs a column 'id'"),
        ("id,plan\nsecret,Casual\n", "must have the same ids"),
        ("id,plan\n7,Gold\n", "'Gold' (1 row)"),
        ("id,joined\n7,soon\n", "row 1 has a 'joined' that is not a date"),
        ("id,joined\n7,01/02/2025\n", "'source.date_order'"),
        ("id,joined,left\n7,2025-02-02,2025-01-01\n", "left before they joined"),
    ],
)
def test_a_bad_list_of_members(tmp_path, quarter, text, words):
    (tmp_path / "members.csv").write_text(text)
    with pytest.raises(InputError) as refusal:
        calibrated(tmp_path, quarter, *STILL, f"source.members={tmp_path / 'members.csv'}")
    assert words in str(refusal.value)
    assert "secret" not in str(refusal.value)


def test_a_plan_that_is_not_among_todays_is_named_with_its_trips(tmp_path, bookings):
    staff = pl.when(pl.int_range(pl.len()) < 12).then(pl.lit("Staff")).otherwise("plan")
    with pytest.raises(InputError, match=r"'Staff' \(12 trips\).*'current_plans'.*'source.drop'"):
        on(tmp_path, bookings.with_columns(plan=staff))
    run = on(tmp_path, bookings.with_columns(plan=staff), 'source.drop={plan = "Staff"}')
    assert run.instance.terms.log.trips_kept == len(bookings) - 12


def test_a_mistyped_cap_fails_the_check_and_is_pointed_at(tmp_path, bookings):
    assert bills_check(on(tmp_path, bookings).bills, Checks()).outcome == "passed"
    shutil.copy(OPERATOR, typo := tmp_path / "typo.toml")
    typo.write_text(typo.read_text().replace("hour_cap = 13", "hour_cap = 3"))
    run = calibrated(tmp_path, tmp_path / "log.parquet", *STILL, config=typo)
    result = bills_check(run.bills, Checks(bills="fail"))
    assert result.outcome == "failed"
    assert "largest misses are in: Casual, " in result.finding
    assert {kind.kind.split(",")[0] for kind in run.bills.worst} == {"Casual"}
    assert run.bills.overall.billed == pytest.approx(bookings["amount"].sum())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda log: log.drop("plan"), "price sensitivity is assumed"),
        (lambda log: log.filter(plan="Casual"), "price sensitivity is assumed"),
        (lambda log: log.drop("customer_id", "plan"), "customers are synthetic"),
    ],
    ids=["no plans", "one plan", "no customers"],
)
def test_a_log_that_says_less(tmp_path, bookings, change, words):
    run = on(tmp_path, change(bookings))
    estimate = run.instance.terms.estimate
    assert (estimate.price_sensitivity, estimate.plan_constants) == (2.5, (0, 0, 0))
    assert words in run.instance.note
    assert "cannot identify" in next(estimate_warnings(run.instance.terms))
    assert run.instance.terms.log.share_within_10_percent > 0.97


def test_without_amounts_the_check_is_skipped_and_revenue_is_computed(tmp_path, bookings):
    billed, run = on(tmp_path, bookings).instance.terms.log, on(tmp_path, bookings.drop("amount"))
    assert bills_check(run.bills, Checks()).outcome == "skipped"
    expected = billed.revenue - billed.fares_billed + billed.fares_computed
    assert run.instance.terms.log.revenue == pytest.approx(expected)


def test_the_members_files_do_not_depend_on_the_ids(tmp_path, bookings):
    renamed = bookings.with_columns(pl.col("customer_id").str.reverse())
    one, other = (on(tmp_path, log).files for log in (bookings, renamed))
    assert [path.name for path in one.values()] == [path.name for path in other.values()]


@pytest.mark.slow
def test_a_log_with_trips_of_one_type_gets_one_time_rate(tmp_path, bookings):
    at_noon = pl.col("start_time").dt.replace(hour=12)
    length = pl.col("end_time") - pl.col("start_time")
    log = bookings.with_columns(
        start_time=at_noon, end_time=at_noon + length, start_zone=pl.lit("A")
    )
    run = on(tmp_path, log, "rules.max_price_change_percent=30")
    assert run.solution.plans != run.instance.current_plans
    assert [len(set(plan.minute_fee)) for plan in run.solution.plans] == [1, 1, 1]
