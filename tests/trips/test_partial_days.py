"""An export that begins or ends within a day counts for the days that it covers."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta

import numpy as np
import pytest

from fareplan.trips.window import planning_window
from support.library import cleaned
from support.logs import bookings, save

# Relative trips in each hour. Nights are quiet, and on Sundays nobody drives before ten.
WEEKDAY = np.array([2, 1, 0, 0, 0, 1, 4, 12, 14, 9, 8, 8, 9, 9, 10, 12, 15, 17, 14, 10, 7, 5, 4, 3])
SUNDAY = np.where(np.arange(24) < 10, 0, WEEKDAY)


def log(first, hours, a_day, seed=0, sunday=WEEKDAY):
    random, since = np.random.default_rng(seed), datetime.fromisoformat(first)
    moments = [since + timedelta(hours=hour) for hour in range(hours)]
    rates = [(sunday if m.weekday() == 6 else WEEKDAY)[m.hour] / WEEKDAY.sum() for m in moments]
    return [
        moment + timedelta(minutes=int(minute))
        for moment, rate in zip(moments, rates, strict=True)
        for minute in random.integers(60, size=random.poisson(a_day * rate))
    ]


def window_of(moments, by_the_clock=True):
    starts = defaultdict(Counter)
    for moment in moments:
        starts[moment.date()][moment.hour * 60 + moment.minute // 10 * 10] += 1
    daily = {day: rows.total() for day, rows in starts.items()}
    return planning_window(daily, None, False, (lambda: starts) if by_the_clock else None)[0]


@pytest.mark.parametrize("days", [1, 2, 7, 14])
@pytest.mark.parametrize("a_day", [100, 1000])
@pytest.mark.parametrize(
    "first", ["2025-03-04 12:00", "2025-03-08 09:00", "2025-03-31 19:00", "2025-03-05 17:00"]
)
def test_from_one_hour_to_the_same_hour(first, days, a_day):
    moments = log(first, 24 * days, a_day)
    window = window_of(moments)
    assert window.months == pytest.approx(days / 28)
    assert set(window.days) == {moment.date() for moment in moments}


@pytest.mark.parametrize(
    ("first", "hours", "days"),
    [
        ("2025-03-04 00:00", 36, 1 + WEEKDAY[:12].sum() / WEEKDAY.sum()),
        ("2025-03-04 14:00", 82, 3 + WEEKDAY[14:].sum() / WEEKDAY.sum()),
        ("2025-03-04 18:00", 63, 2 + (WEEKDAY[18:].sum() + WEEKDAY[:9].sum()) / WEEKDAY.sum()),
    ],
)
def test_part_of_a_day_counts_by_its_share_of_the_trips(first, hours, days):
    assert 28 * window_of(log(first, hours, 2000)).months == pytest.approx(days, abs=0.04)


def test_rentals_that_began_before_the_cut_do_not_hide_it():
    early = [datetime(2025, 3, 4, hour) for hour in (1, 7, 9)]
    assert window_of(early + log("2025-03-04 12:00", 168, 1000)).months == 7 / 28


@pytest.mark.parametrize("a_day", [1, 5, 30, 500])
@pytest.mark.parametrize("days", [1, 2, 5, 7, 10, 20])
def test_whole_days_stay_whole(days, a_day):
    for seed in range(7):
        sunday = SUNDAY if days >= 10 else WEEKDAY  # it takes a second Sunday to know its hours
        moments = log(f"2025-03-{3 + seed:02}", 24 * days, a_day, seed, sunday)
        assert not moments or window_of(moments) == window_of(moments, by_the_clock=False)


def test_calendar_months_and_dates_without_times_stay_whole():
    assert window_of(log("2025-02-01 12:00", 24 * 27, 100)).months == 1
    dates = [moment.replace(hour=0, minute=0) for moment in log("2025-03-04", 168, 100)]
    assert window_of(dates).months == 7 / 28


def test_a_file_from_noon_to_noon(tmp_path):
    noon = datetime(2025, 2, 3, 12)
    week = [row for row in bookings(1400) if noon <= row[1] < noon + timedelta(7)]
    run = cleaned(tmp_path, save(tmp_path / "week.csv", week))
    assert (run.extent.window.months, run.funnel.trips_kept) == (0.25, len(week))
    assert "2025-02-03 to 2025-02-10 is taken for 7 whole days" in run.warnings
