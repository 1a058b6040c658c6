"""Dates and times as some exports spoil or spell them, in a synthetic log."""

from datetime import datetime, time, timedelta

import polars as pl
import pytest

from support.library import cleaned
from support.logs import HEADER, bookings, read, save, trips_of

NIGHTS = [
    ["member-0000", start, start + timedelta(minutes=minutes, seconds=9), "Bolhão", "Bolhão", 3.0]
    for day, minutes in ((3, 10), (9, 51), (14, 80), (20, 40))
    for start in [datetime(2025, 2, day, 23, 50)]
]
ROWS = bookings() + NIGHTS


def counted_on(start, end):
    return f"{end.hour + 24 * (end.date() - start.date()).days:02}:{end:%M:%S}"


@pytest.mark.parametrize("date", ["{:%F} ", "{:%F}T", "{:%d.%m.%Y} ", ""])
def test_hours_past_24_are_on_the_next_day(date, tmp_path):
    rows = [
        [who, f"{date.format(a)}{a:%T}", date.format(a) + counted_on(a, b), *rest, a.date()]
        for who, a, b, *rest in ROWS
    ]
    log = save(tmp_path / "log.csv", rows, header=[*HEADER, "date"])
    assert read(cleaned(tmp_path, log)) == trips_of(ROWS)


def test_hour_24_beside_a_date_that_has_moved_on_is_just_past_midnight(tmp_path):
    log = save(tmp_path / "log.csv", ROWS, stamp=lambda t: f"{t:%F} {t.hour or 24:02}:{t:%M:%S}")
    run = cleaned(tmp_path, log)
    assert (read(run), "24:30" in run.warnings) == (trips_of(ROWS), True)


@pytest.mark.parametrize("midnight", ["T00:00:00.000Z", " 0:00", " 12:00:00 AM"])
def test_a_date_with_midnight_beside_the_time_is_a_date(midnight, tmp_path):
    rows = [
        [who, a.time(), b.time(), *rest, f"{a:%F}{midnight}", f"{b:%F}{midnight}"]
        for who, a, b, *rest in ROWS
    ]
    log = save(tmp_path / "log.csv", rows, header=[*HEADER, "start_date", "end_date"])
    assert read(cleaned(tmp_path, log)) == trips_of(ROWS)


@pytest.mark.parametrize(("long_rentals", "slips"), [(0, 3), (5, 2)])
def test_an_end_just_before_its_start_is_no_rental_of_a_day(long_rentals, slips, tmp_path):
    times = [(time(0, 1), time(23, 58)), (time(9, 3), time(9)), (time(9, 40), time(9))]
    times += [(time(18, n), time(9)) for n in range(long_rentals)]
    rows = [[who, a.time(), b.time(), *rest, a.date()] for who, a, b, *rest in ROWS]
    rows += [[rows[0][0], *pair, *rows[0][3:]] for pair in times]
    run = cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=[*HEADER, "date"]))
    assert (run.funnel.dropped["no_duration"], run.funnel.trips_kept) == (slips, len(rows) - slips)


def swapped(moment):
    return moment.replace(month=moment.day, day=moment.month) if moment.day < 13 else moment


@pytest.mark.parametrize(
    ("spoil", "spelling", "word"),
    [
        (swapped, "{:%F %H:%M:%S}", "swapped"),
        (swapped, None, "swapped"),
        (lambda t: t.replace(year=25), None, "century"),
        (lambda t: t, "{0:%d.%m.00%y %T}", "century"),
    ],
)
def test_dates_that_can_be_mended_are_and_a_warning_says_so(spoil, spelling, word, tmp_path):
    rows = [[who, spoil(a), spoil(b), *rest] for who, a, b, *rest in ROWS]
    if spelling:
        save(tmp_path / "log.csv", rows, stamp=spelling.format)
    else:
        pl.DataFrame(rows, HEADER, orient="row").write_parquet(tmp_path / "log.parquet")
    run = cleaned(tmp_path, tmp_path)
    assert (read(run), run.warnings.count(word) > 0) == (trips_of(ROWS), True)


def test_a_swapped_year_has_no_gaps_to_show_it_and_is_named_by_its_nights(tmp_path):
    starts = [datetime(2025, 1, 1, 23 if n % 9 == 0 else 8, 50) + timedelta(n) for n in range(364)]
    rows = [[*ROWS[0][:1], a, a + timedelta(hours=1), *ROWS[0][3:]] for a in starts]
    assert "swapped" not in cleaned(tmp_path, save(tmp_path / "sound.csv", rows)).warnings
    log = save(tmp_path / "log.csv", rows, stamp=lambda moment: str(swapped(moment)))
    assert "probably swapped" in cleaned(tmp_path, log).warnings
