"""Which days count, and that the calendar does not bend a month's figures."""

from datetime import date, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.api import InputError, solve
from fareplan.trips.window import planning_window
from support.library import modelled, shared
from support.logs import HEADER, bookings, save


def days(first, count, rows=100):
    return {date.fromisoformat(first) + timedelta(n): rows for n in range(count)}


def window_of(daily):
    return planning_window(daily, None, False)[0]


FEBRUARY = days("2025-02-01", 28)


@pytest.mark.parametrize(
    ("daily", "label", "months"),
    [
        (FEBRUARY | days("2025-03-01", 1, 3), "2025-02", 1),
        (FEBRUARY | days("2025-03-01", 15, 1), "2025-02", 1),
        (days("2025-02-01", 28, 8) | days("2025-03-01", 15, 1), "2025-02", 1),
        (days("2025-02-15", 28) | days("2025-03-15", 15, 1), "2025-02..2025-03", 1),
        (days("2025-03-01", 14) | days("2025-03-30", 1, 9), "2025-03", 0.5),
        (days("2025-01-08", 31), "2025-01..2025-02", 1),
        (days("2025-02-01", 29), "2025-02..2025-03", 1),
        (days("2025-01-01", 45), "2025-01..2025-02", 1.5),
        (days("2024-01-01", 366), "2024-01..2024-12", 12),
        (FEBRUARY | days("2025-06-09", 7), "2025-02, 2025-06", 1.25),
        # A lockdown, a season that tails off, and a log with a trip every few days are all real.
        (days("2020-03-01", 31, 1000) | days("2020-04-01", 30, 30), "2020-03..2020-04", 2),
        (days("2020-03-01", 15, 1000) | days("2020-03-16", 16, 100), "2020-03", 1),
        (
            days("2025-10-01", 31, 12) | days("2025-11-01", 30, 3) | days("2025-12-01", 31, 1),
            "2025-10..2025-12",
            3,
        ),
        ({date(2025, 1, 1) + timedelta(n): 1 for n in range(0, 365, 7)}, "2025-01..2025-12", 12),
    ],
)
def test_the_months_that_a_log_makes(daily, label, months):
    window = window_of(daily)
    assert (window.label, window.months) == (label, pytest.approx(months))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    length=st.integers(20, 100),
    weeks=st.integers(-60, 60),
    strays=st.lists(st.integers(-45, 45), max_size=15, unique=True),
    seed=st.integers(0, 99),
)
def test_neither_a_shift_nor_strays_change_the_trips_a_month(length, weeks, strays, seed):
    rows = np.random.default_rng(seed).integers(60, 200, length).tolist()

    def trips_a_month(first, stray_days=()):
        daily = {first + timedelta(n + length * (n >= 0)): 1 for n in stray_days}
        daily |= {first + timedelta(n): count for n, count in enumerate(rows)}
        window = window_of(daily)
        return sum(daily.get(day, 0) for day in window.days) / window.months

    first = date(2025, 2, 1)
    moved = trips_a_month(first + timedelta(weeks=weeks), strays)
    assert moved == pytest.approx(trips_a_month(first), rel=0.03)


def test_few_strays_pass_quietly_and_many_get_a_warning():
    assert planning_window(FEBRUARY | days("2025-03-01", 1, 3), None, False)[1:] == ([], [])
    (warning,) = planning_window(FEBRUARY | days("2024-06-01", 1, 90), None, False)[2]
    assert "stray dates, and left out: 90, in 2024-06" in warning


def test_days_that_are_not_whole_months_get_a_warning():
    (moved,) = planning_window(days("2025-02-15", 28), None, False)[2]
    assert moved == "The 28 days from 2025-02-15 to 2025-03-14 count as 1 month."
    (part,) = planning_window(days("2025-02-01", 14), None, False)[2]
    assert "only part of a month" in part


def test_a_hole_is_missing_days_not_a_shorter_month():
    window, missing, _ = planning_window(days("2025-01-01", 29) | FEBRUARY, None, False)
    assert (window.months, missing) == (2, [date(2025, 1, 30), date(2025, 1, 31)])


def test_a_missing_month_is_named_unless_fewer_are_allowed():
    with pytest.raises(InputError, match=r"no trips for 2025-03\.\.2025-04"):
        planning_window(FEBRUARY, "2025-02..2025-04", False)
    window, _, warnings = planning_window(FEBRUARY, "2025-02..2025-04", True)
    assert window.months == 1
    assert "without 2025-03..2025-04" in warnings[0]


def monthly(folder, file, *overrides):
    instance = modelled(folder, file, *overrides).instance
    return {
        "trips": sum(sum(segment.trips) for segment in instance.segments),
        "customers": sum(segment.customers for segment in instance.segments),
        "profit": solve(instance).profit,
    }


def moved(rows, days):
    return [[who, a + timedelta(days), b + timedelta(days), *rest] for who, a, b, *rest in rows]


LOG = bookings(3000, customers=900)


@pytest.fixture(scope="module")
def figures_of(tmp_path_factory):
    @cache
    def figures(has_ids, weeks=0, strays=0, copies=1):
        # Copies lie 52 weeks apart, and the strays on the days after the log.
        rows = [row for copy in range(copies) for row in moved(LOG, 7 * weeks - 364 * copy)]
        rows += [moved(LOG[-1:], 7 * weeks + day + 1)[0] for day in range(strays)]
        folder, first = tmp_path_factory.mktemp("log"), 0 if has_ids else 1
        file = save(folder / "log.csv", [row[first:] for row in rows], header=HEADER[first:])
        return monthly(folder, file, "segments.max_count=6")

    return figures


@pytest.mark.slow
@pytest.mark.parametrize("has_ids", [True, False])
@settings(derandomize=True, deadline=None, max_examples=5)
@given(weeks=st.integers(1, 30), strays=st.integers(0, 15), copies=st.integers(1, 4))
def test_strays_a_shift_and_repeats_leave_a_months_figures(
    figures_of, has_ids, weeks, strays, copies
):
    assert figures_of(has_ids, weeks, strays, copies) == pytest.approx(
        figures_of(has_ids), rel=0.03
    )


@pytest.mark.slow
def test_mibici_with_strays_or_moved_across_the_turn_of_a_month(tmp_path):
    log = pl.read_csv(shared("data", "bookings/mibici_2015-02.csv"), try_parse_dates=True)
    stamps = pl.col(pl.Datetime)
    strays = [log.tail(1).with_columns(stamps + timedelta(day + 1)) for day in range(15)]
    for name, frame in {
        "strays": pl.concat([log, *strays]),
        "moved": log.with_columns(stamps + timedelta(14)),
    }.items():
        frame.write_parquet(file := tmp_path / f"{name}.parquet")
        assert monthly(tmp_path, file, "source.assumed_speed_kmh=12") == pytest.approx(
            {"trips": 32_787, "customers": 1_992, "profit": 86_608.41}
        )


@pytest.mark.slow
def test_one_february_of_taxis_and_twelve_copies_of_it(tmp_path):
    file = shared("data", "green/green_tripdata_2021-02.parquet")
    one = monthly(tmp_path, file)
    assert one == pytest.approx({"trips": 13_269, "customers": 1_980, "profit": 75_215.97})
    month = pl.read_parquet(file)
    copies = (month.with_columns(pl.col(pl.Datetime).dt.offset_by(f"-{n}y")) for n in range(12))
    pl.concat(copies).write_parquet(tmp_path / "twelve.parquet")
    twelve = monthly(tmp_path, tmp_path / "twelve.parquet")
    assert twelve["trips"] == pytest.approx(one["trips"])
    assert twelve["profit"] == pytest.approx(one["profit"], rel=0.03)
    # The copies fall on other weekdays, so fewer of their trips are in commuters' hours.
    assert twelve["customers"] == pytest.approx(one["customers"], rel=0.06)
