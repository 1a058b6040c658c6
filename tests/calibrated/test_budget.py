"""Next year's budget, from a log with a planted season and growth."""

from datetime import date, datetime, timedelta

import polars as pl
import pytest

from fareplan.api import InputError, evaluate
from fareplan.calibrated.answer.budget import MEAN_MONTH
from fareplan.months import add_months, days_in
from fareplan.report.calibrated.budget import back_test_table, budget_chart, budget_table
from support.fleets import HELD, planned
from support.tiny_market import edited

SEASON = (40, 40, 50, 60, 70, 80, 90, 90, 70, 60, 50, 40)  # trips in 2024, and a fifth more in 2025
MONTHS = [add_months(date(2024, 1, 1), n) for n in range(18)]
FARE, FUEL, FEES, MEMBERS, FIXED = 4 + 0.3 * 10, 1, 5 * 10, 10, 2 * 250 + 100
SETTINGS = (
    *HELD,
    *("fleet.cars=2", "costs.fixed_per_month=100"),
    'current_plans=[{ name = "Go", registration_fee = 5, hour_fee = 4, km_fee = 0.3 }]',
)


def trips_in(month):
    return SEASON[month.month - 1] * 1.2 ** (month.year - 2024)


def log():
    """Every trip is an hour and 10 km, and each of ten members drives in every month."""
    rows = [
        (f"member-{n % MEMBERS}", datetime(m.year, m.month, 1 + n * days_in(m) // count, 8 + n % 9))
        for m in MONTHS
        for count in [round(trips_in(m))]
        for n in range(count)
    ]
    return pl.DataFrame(rows, ["customer_id", "start_time"], orient="row").with_columns(
        end_time=pl.col("start_time") + timedelta(hours=1), distance_km=10, station=pl.lit("Mill")
    )


@pytest.fixture(scope="module")
def operator(tmp_path_factory):
    return planned(tmp_path_factory.mktemp("budget"), log(), *SETTINGS).instance


def budget(instance, plans=None, **market):
    instance = instance.with_terms(market=instance.terms.market.model_copy(update=market))
    found = evaluate(instance, plans or instance.current_plans).market
    return found.budget, found.budget_basis


def with_months(instance, change):
    *months, mean = instance.terms.log_months
    return instance.with_terms(log_months=(*change(months), mean))


def test_it_recovers_the_season_and_the_growth(operator):
    months, basis = budget(operator)
    assert (basis.growth_percent, basis.growth_source) == (pytest.approx(20), "measured")
    for n, each in enumerate(months):
        month = add_months(date(2025, 7, 1), n)
        trips = trips_in(month)
        assert (each.month, each.starts_from) == (
            f"{month:%Y-%m}",
            f"{add_months(month, -12):%Y-%m}",
        )
        assert (each.trips, each.revenue) == pytest.approx((trips, FARE * trips + 1.2 * FEES))
        costs = FUEL * trips + 1.2 * MEMBERS + FIXED
        assert [each.profit, each.today_profit] == pytest.approx([each.revenue - costs] * 2)


def test_the_back_test_shows_its_miss_and_widens_the_range_by_it(operator):
    def with_a_slump(months):
        halved = {key: getattr(months[-1], key) / 2 for key in ("trips", "fares", "fees")}
        return [*months[:-1], months[-1].model_copy(update=halved)]

    tests = budget(operator)[1].back_test
    assert [(t.month, t.forecast_trips) for t in tests] == [
        (f"{month:%Y-%m}", pytest.approx(trips_in(month))) for month in MONTHS[-3:]
    ]
    months, basis = budget(with_months(operator, with_a_slump))
    assert basis.miss_percent == pytest.approx(100 / 3, abs=3)
    margin = months[0].profit + FIXED
    ends = [margin * (1 + sign * basis.miss_percent / 100) - FIXED for sign in (-1, 1)]
    assert [months[0].lowest, months[0].highest] == pytest.approx(ends)
    assert back_test_table(basis).rows[-1][:4] == ("2025-06", "96", "48", "+100.0%")
    note = budget_table(months, basis, operator.terms).note
    assert f"widened by the back-test's mean miss, {basis.miss_percent:.1f}%" in note


@pytest.mark.parametrize(("months", "source"), [(14, "assumed"), (15, "measured")])
def test_growth_and_the_back_test_take_fifteen_months(operator, months, source):
    basis = budget(with_months(operator, lambda whole: whole[-months:]))[1]
    assert (basis.growth_source, len(basis.back_test)) == (source, 3 * (months == 15))


def test_a_given_start_and_growth(operator):
    months, basis = budget(operator, starts="2026-12", growth_percent=-10)
    assert (basis.growth_source, months[0].month) == ("given", "2026-12")
    assert [each.trips for each in months[:2]] == pytest.approx([40 * 0.9**2, 48 * 0.9**2])
    with pytest.raises(InputError, match="is 2025-05, and the log runs to 2025-06"):
        budget(operator, starts="2025-05")


def test_members_reconsider_month_by_month(operator):
    dearer = [edited(operator.current_plans[0], registration_fee=8)]
    months = budget(operator, dearer)[0]
    kept = [each.trips / each.today_trips for each in months]
    assert (kept, kept[0] < 1) == (sorted(kept, reverse=True), True)
    assert all(each.lowest < each.profit < each.highest for each in months)
    slow = operator.terms.estimate.model_copy(update={"reconsider_share": 0.05})
    year = evaluate(operator.with_terms(estimate=slow).over(12), dearer).market
    assert sum(kept) / 12 == pytest.approx(year.menu.trips / year.today.trips)


def test_a_month_that_the_log_has_only_a_part_of_is_the_mean_month(tmp_path):
    days = pl.col("start_time").is_between(datetime(2024, 1, 16), datetime(2024, 6, 15))
    instance = planned(tmp_path, log().filter(days), *SETTINGS).instance
    months, basis = budget(instance)
    assert (months[0].month, basis.growth_percent, basis.miss_percent) == ("2024-07", 0, None)
    whole = {each.starts_from: each.revenue for each in months if each.starts_from != MEAN_MONTH}
    expected = {f"2024-0{m}": FARE * SEASON[m - 1] + FEES for m in (2, 3, 4, 5)}
    assert whole == pytest.approx(expected)
    assert months[6].trips == months[11].trips == pytest.approx(instance.terms.log.trips)
    table = budget_table(months, basis, instance.terms)
    assert (table.rows[6][0], "so this is its mean month" in table.note) == ("2025-01 *", True)
    assert budget_chart(months, instance.terms).x_names[::16] == ("2024-02", "2025-06")


def test_it_says_where_the_fleet_that_it_pays_for_is_not_the_last(operator):
    grown = operator.with_terms(fleet=operator.terms.fleet.model_copy(update={"cars": 3}))
    plain, said = (budget_table(*budget(each), each.terms).note for each in (operator, grown))
    assert ("mean fleet" in plain, "of 2.0 does, though it ends with 3." in said) == (False, True)
