"""Cancellations, unserved requests and ids of no customer; and what is said of dropped rows."""

from datetime import timedelta

import polars as pl
import pytest

from fareplan.errors import InputError
from fareplan.report.trips import status_table
from support.library import cleaned
from support.logs import HEADER, bookings, read, save, trips_of

ROWS = bookings(150)


def run_on(tmp_path, rows, header, *overrides, **options):
    return cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=header, **options), *overrides)


@pytest.mark.parametrize(
    ("title", "done", "not_done"),
    [
        ("user_cancelled", "False", "True"),
        ("Cancelled Rides by Driver", "null", "1"),
        ("cancelled_before_start", "N", "Y"),
        ("Storno_Kunde", "", "x"),
        ("Fahrzeug storniert", "0", "-1"),
        ("Cancelado por el cliente", "FALSO", "VERDADERO"),
        ("Reason for cancelling by Customer", "", "Change of plans"),
        ("customer_no_show", "no", "yes"),
        ("is_cancelled", "OK", "cancelled"),
        ("trip_completed", "1", "0"),
        ("not_cancelled", "true", "false"),
        ("Request status", "Done", "NO_VEHICLE_AVAILABLE"),
    ],
)
def test_a_cancelled_booking_that_keeps_its_times(title, done, not_done, tmp_path):
    rows = [[*row, not_done] for row in bookings(40, seed=1)] + [[*row, done] for row in ROWS]
    run = run_on(tmp_path, rows, [*HEADER, title])
    assert read(run) == trips_of(ROWS)
    assert run.funnel.statuses == {title: {done.replace("null", ""): 150}}
    assert "21.1% of 190 rows. If these are trips after all" in run.warnings


def test_other_flags_cancel_no_trip(tmp_path):
    titles = ["free_cancellation", "cancellable", "membership_cancelled", "card_expired"]
    rows = [[*row, *[n % 2] * len(titles)] for n, row in enumerate(ROWS)]
    run = run_on(tmp_path, rows, [*HEADER, *titles])
    assert (read(run), run.warnings) == (trips_of(ROWS), "")


def test_a_flag_in_unknown_words_gets_a_warning(tmp_path):
    rows = [[*row, ("ei", "kyllä")[n % 2]] for n, row in enumerate(ROWS)]
    assert "'cancelled' may mark" in run_on(tmp_path, rows, [*HEADER, "cancelled"]).warnings


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_a_status_whose_rows_have_no_end_was_not_served_in_any_words(kind, tmp_path):
    rows = [[*row, ("valmis", "myöhässä")[n % 3 == 0]] for n, row in enumerate(ROWS)]
    rows += [[*row[:2], None, row[3], None, None, "ei autoa"] for row in ROWS[:60]]
    rows += [[*ROWS[0][:2], None, *ROWS[0][3:], "valmis"]]
    frame = pl.DataFrame(rows, schema=[*HEADER, "Ergebnis"], orient="row")
    getattr(frame, f"write_{kind}")(tmp_path / f"log.{kind}")
    run = cleaned(tmp_path, tmp_path / f"log.{kind}")
    assert read(run) == trips_of(ROWS)
    assert (run.funnel.dropped["cancelled"], run.funnel.dropped["unreadable"]) == (60, 1)
    assert "'ei autoa' (60)" in run.warnings
    assert status_table(run.funnel.statuses).rows == (
        ("Ergebnis", "valmis", "100"),
        ("", "myöhässä", "50"),
    )


def test_a_log_in_which_no_trip_has_an_end_is_unreadable_whatever_its_status(tmp_path):
    rows = [[*row[:2], "", *row[3:], "done"] for row in ROWS]
    with pytest.raises(InputError, match="150 of 150 rows are unreadable"):
        run_on(tmp_path, rows, [*HEADER, "status"])


@pytest.mark.parametrize(
    ("spell", "words"),
    [
        (lambda n, row: f"T{n}", "number the trips"),
        (lambda n, row: f"{row[1] - timedelta(hours=4):%j}{row[0]}", "anew each day"),
    ],
)
def test_ids_that_never_come_back_are_no_customers_unless_named(spell, words, tmp_path):
    rows = [[spell(n, row), *row[1:]] for n, row in enumerate(ROWS)]
    header = ["Kunden-Nr", *HEADER[1:]]
    run = run_on(tmp_path, [["", *rows[0][1:]], *rows[1:]], header)
    assert read(run) == trips_of([[None, *row[1:]] for row in ROWS])
    assert "'Kunden-Nr'" in run.warnings
    assert words in run.warnings
    named = run_on(tmp_path, rows, header, "source.columns.customer=Kunden-Nr")
    assert (read(named), words in named.warnings) == (trips_of(rows), True)


@pytest.mark.parametrize(("faulty", "is_told"), [(3, False), (4, True)])
def test_a_rule_that_drops_over_two_percent_of_the_rows_is_told(faulty, is_told, tmp_path):
    rows = [[who, a, a, *rest] for who, a, _, *rest in ROWS[:faulty]] + ROWS[faulty:]
    assert ("'source.timezone'" in run_on(tmp_path, rows, HEADER).warnings) == is_told


def test_so_is_one_that_drops_over_two_percent_of_the_rented_time(tmp_path):
    who, start, _, *zones, _ = ROWS[9]
    run = run_on(tmp_path, [*ROWS, [who, start, start + timedelta(9), *zones, 3200.0]], HEADER)
    kept = sum((end - start for _, start, end, *_ in ROWS), timedelta())
    share = timedelta(9) / (kept + timedelta(9))
    assert f"0.7% of 151 rows, and {share:.1%} of the rented time" in run.warnings
    assert "'cleaning.max_distance_km'" in run.warnings


def test_what_the_settings_leave_out_gets_no_warning(tmp_path):
    rows = ROWS + bookings(150, month=3)
    asked = ("source.months=2025-02", "source.drop.start_station=Bolhão")
    assert run_on(tmp_path, rows, HEADER, *asked).warnings == ""
