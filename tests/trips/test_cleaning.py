"""Given rows, and the rule that each should fall under."""

from collections import Counter
from datetime import datetime, timedelta

import pytest

from fareplan.errors import InputError
from support.library import cleaned
from support.logs import bookings, save

TLC = [
    "lpep_pickup_datetime",
    "lpep_dropoff_datetime",
    "PULocationID",
    "DOLocationID",
    "trip_distance",
]


def taxi(start, minutes=10, origin=97, destination=181, miles=2.0):
    start = datetime.fromisoformat(start)
    return [start, start + timedelta(minutes=minutes), origin, destination, miles]


def month_of_taxis(month):
    return [taxi(f"{month}-{day:02} 12:00") for day in range(1, 29)]


# Each row, with the rule that drops it under "plausible" and under "paper".
ROWS = [
    (taxi("2009-01-01 00:00"), "outside_window", "outside_window"),
    (taxi("2025-02-10 08:00"), None, None),
    (taxi("2025-02-11 08:00", origin=4), "outside_area", "outside_area"),
    (taxi("2025-02-12 08:00", destination=None), "outside_area", "outside_area"),
    (taxi("2025-02-13 08:00", minutes=0), "no_duration", "no_duration"),
    (taxi("2025-02-14 08:00", minutes=10**6), "stray_end_date", "stray_end_date"),
    (taxi("2025-02-15 08:00", miles=66659.0), "impossible_distance", None),
    (taxi("2025-02-16 08:00", miles=0.0), "impossible_distance", None),
    (taxi("2025-02-17 08:00", miles=30.0), "impossible_speed", None),
    (taxi("2025-02-18 08:00", minutes=270), "meter_left_running", None),
]


@pytest.mark.parametrize("rules", ["plausible", "paper"])
def test_each_rule(rules, tmp_path):
    """The n-th row is there n times, so that two rules cannot change places unnoticed."""
    judged = [(row, None) for row in month_of_taxis("2025-02")]
    for copies, (row, plausible, paper) in enumerate(ROWS, start=1):
        judged += [(row, paper if rules == "paper" else plausible)] * copies
    file = save(tmp_path / "taxi.csv", [row for row, _ in judged], header=TLC)
    run = cleaned(tmp_path, file, f"cleaning.rules={rules}")
    assert Counter(run.funnel.dropped) == Counter(rule for _, rule in judged if rule)
    assert sorted(run.trips["started_at"]) == sorted(row[0] for row, rule in judged if not rule)


def test_in_a_booking_log_long_and_still_rentals_stay_and_missing_ids_are_counted(tmp_path):
    rows = bookings()
    rows[0][2] += timedelta(days=3)
    rows[1][5], rows[2][0], rows[3][0] = 0.0, "", "NULL"
    funnel = cleaned(tmp_path, save(tmp_path / "log.csv", rows)).funnel
    assert (funnel.trips_kept, funnel.dropped["no_customer"]) == (118, 2)
    assert "no customer id: 2" in funnel.warnings[0]


@pytest.mark.parametrize(
    ("day", "trips"),
    [
        ("2021-03-14", [("01:50", 80, 20), ("03:10", 20, 20)]),
        ("2020-11-01", [("00:50", 80, 140), ("01:10", 20, 20), ("01:50", -40, 20)]),
    ],
)
def test_trips_across_a_clock_change(day, trips, tmp_path):
    """Each has its start, its minutes by the clock, and its true minutes."""
    rows = [taxi(f"{day} {start}", by_the_clock, origin=61) for start, by_the_clock, _ in trips]
    file = save(tmp_path / "taxi.csv", month_of_taxis(day[:7]) + rows, header=TLC)
    _, by_the_clock, truly = zip(*trips, strict=True)
    for rules, minutes in (("plausible", truly), ("paper", by_the_clock)):
        kept = cleaned(tmp_path, file, f"cleaning.rules={rules}").trips.filter(origin="61")
        assert kept.sort("started_at")["duration_min"].to_list() == [m for m in minutes if m > 0]


def test_overlapping_exports_count_each_trip_once(tmp_path):
    rows = bookings(300)
    files = [save(tmp_path / "early.csv", rows[:170]), save(tmp_path / "late.csv", rows[150:])]
    funnel = cleaned(tmp_path, files).funnel
    assert (funnel.trips_kept, funnel.dropped["repeated"]) == (300, 20)


def test_nothing_left_names_the_rule(tmp_path):
    file = save(tmp_path / "taxi.csv", month_of_taxis("2025-02"), header=TLC)
    with pytest.raises(InputError, match=r"No trips are left.*outside the area: 28.*now Queens"):
        cleaned(tmp_path, file, "source.area=queens")
