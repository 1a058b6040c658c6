"""Given rows, and the rule that each should fall under."""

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


@pytest.mark.parametrize(
    ("row", "plausible", "paper"),
    [
        (taxi("2025-02-10 08:00"), None, None),
        (taxi("2009-01-01 00:00"), "outside_window", "outside_window"),
        (taxi("2025-02-10 08:00", origin=4), "outside_area", "outside_area"),
        (taxi("2025-02-10 08:00", destination=None), "outside_area", "outside_area"),
        (taxi("2025-02-10 08:00", minutes=0), "no_duration", "no_duration"),
        (taxi("2025-02-10 08:00", minutes=10**6), "stray_end_date", "stray_end_date"),
        (taxi("2025-02-10 08:00", miles=66659.0), "impossible_distance", None),
        (taxi("2025-02-10 08:00", miles=0.0), "impossible_distance", None),
        (taxi("2025-02-10 08:00", miles=30.0), "impossible_speed", None),
        (taxi("2025-02-10 08:00", minutes=270), "meter_left_running", None),
    ],
)
def test_each_rule(row, plausible, paper, tmp_path):
    file = save(tmp_path / "taxi.csv", [*month_of_taxis("2025-02"), row], header=TLC)
    for rules, expected in (("plausible", plausible), ("paper", paper)):
        dropped = cleaned(tmp_path, file, f"cleaning.rules={rules}").funnel.dropped
        assert {rule: n for rule, n in dropped.items() if n} == ({expected: 1} if expected else {})


def test_in_a_booking_log_long_and_still_rentals_stay_and_missing_ids_are_counted(tmp_path):
    rows = bookings()
    rows[0][2] += timedelta(days=3)
    rows[1][5], rows[2][0], rows[3][0] = 0.0, "", "NULL"
    funnel = cleaned(tmp_path, save(tmp_path / "log.csv", rows)).funnel
    assert (funnel.trips_kept, funnel.dropped["no_customer"]) == (118, 2)
    assert "no customer id: 2" in funnel.warnings[0]


@pytest.mark.parametrize(
    ("start", "by_the_clock", "truly"),
    [
        ("2021-03-14 01:50", 80, 20),
        ("2021-03-14 03:10", 20, 20),
        ("2020-11-01 01:50", -40, 20),
        ("2020-11-01 00:50", 80, 140),
        ("2020-11-01 01:10", 20, 20),
    ],
)
def test_a_trip_across_a_clock_change(start, by_the_clock, truly, tmp_path):
    rows = [*month_of_taxis(start[:7]), taxi(start, by_the_clock, origin=61)]
    file = save(tmp_path / "taxi.csv", rows, header=TLC)
    for rules, minutes in (("plausible", truly), ("paper", by_the_clock)):
        trips = cleaned(tmp_path, file, f"cleaning.rules={rules}").trips.filter(origin="61")
        assert trips["duration_min"].to_list() == [minutes] * (minutes > 0)


def test_overlapping_exports_count_each_trip_once(tmp_path):
    rows = bookings(300)
    files = [save(tmp_path / "early.csv", rows[:170]), save(tmp_path / "late.csv", rows[150:])]
    funnel = cleaned(tmp_path, files).funnel
    assert (funnel.trips_kept, funnel.dropped["repeated"]) == (300, 20)


def test_nothing_left_names_the_rule(tmp_path):
    file = save(tmp_path / "taxi.csv", month_of_taxis("2025-02"), header=TLC)
    with pytest.raises(InputError, match=r"No trips are left.*outside the area: 28.*now Queens"):
        cleaned(tmp_path, file, "source.area=queens")
