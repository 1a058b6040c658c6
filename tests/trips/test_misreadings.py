"""A log that was misread stops the run, and says why."""

from datetime import timedelta

import pytest

from fareplan.samples.taxis import write_sample
from fareplan.settings.load import changed
from fareplan.trips.checks import check_data
from fareplan.trips.misreadings import reasons_to_stop
from support.library import cleaned
from support.logs import HEADER, bookings, save

ROWS = bookings(280, customers=60)


def reasons(run, **settings):
    keys = {key.replace("__", "."): value for key, value in settings.items()}
    return reasons_to_stop(run.extent, run.funnel, changed(run.settings, keys))


def lasting(rows, times):
    return [[who, start, start + (end - start) * times, *rest] for who, start, end, *rest in rows]


@pytest.mark.parametrize(("faulty", "stops"), [(140, False), (141, True)])
def test_most_rows_dropped(faulty, stops, tmp_path):
    rows = lasting(ROWS[:faulty], 0) + ROWS[faulty:]
    run = cleaned(tmp_path, save(tmp_path / "log.csv", rows))
    dropped, *_ = check_data(run.extent, run.funnel, None, run.settings.checks)
    assert (dropped.outcome, len(reasons(run))) == ("failed" if stops else "warned", stops)
    for reason in reasons(run):
        assert "141 of 280, and 141 of them by the rule 'Does not end after it starts'" in reason
        assert "'source.columns.duration'" in reason
        assert reason.endswith("raise 'checks.max_dropped_share' to 0.51.")
    assert reasons(run, checks__max_dropped_share=0.51) == []
    assert reasons(run, checks__dropped_rows="off") == []


def test_rows_left_out_on_purpose_are_no_fault(tmp_path):
    march = bookings(1000, month=3)
    rows = [
        [*row, "completed" if n % 3 == 0 else "cancelled"] for n, row in enumerate(ROWS + march)
    ]
    file = save(tmp_path / "log.csv", rows, header=[*HEADER, "status"])
    run = cleaned(tmp_path, file, "source.months=2025-02", 'source.drop={start_station="Bolhão"}')
    assert run.funnel.trips_kept < 0.1 * run.funnel.rows_read
    assert reasons(run) == []


@pytest.mark.parametrize("first_column", [0, 1], ids=["with ids", "without"])
def test_seconds_read_as_minutes(first_column, tmp_path):
    rows = [row[first_column:] for row in lasting(ROWS, 60)]
    run = cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=HEADER[first_column:]))
    (reason,) = reasons(run)
    assert "'source.duration_unit'" in reason
    assert reasons(run, costs__vehicles_per_customer=0.5) == []
    if not first_column:
        hours = (
            60 * sum((end - start for _, start, end, *_ in ROWS), timedelta()) / timedelta(hours=1)
        )
        vehicles = 0.02 * len({row[0] for row in ROWS})
        assert f"rented for {hours / vehicles / 30.4375:.0f} hours a day" in reason


def test_vehicles_taken_for_customers(tmp_path):
    file = save(tmp_path / "log.csv", bookings(900, customers=3))
    run = cleaned(tmp_path, file, "source.columns.customer=customer_id")
    (reason,) = reasons(run)
    assert "makes 300 trips a month" in reason
    assert "'source.columns.customer'" in reason


def test_long_rentals_and_a_small_fleet_are_left_to_the_cautions(tmp_path):
    rows = [[*row[:-1], 10 * row[-1]] for row in lasting(ROWS, 20)]
    assert reasons(cleaned(tmp_path, save(tmp_path / "long.csv", rows))) == []
    short = cleaned(tmp_path, save(tmp_path / "short.csv", ROWS))
    assert reasons(short, costs__vehicles_per_customer=0.0001) == []


def test_the_run_stops(project):
    save(project.trips / "february.csv", lasting(ROWS, 60))
    done = project.call()
    assert done.returncode == 2
    assert "No plan was published. At 0.02 vehicles" in " ".join(done.stderr.split())


def test_our_sample_has_faults_but_none_that_is_worth_a_warning(tmp_path):
    write_sample(tmp_path / "sample.parquet")
    run = cleaned(tmp_path, tmp_path / "sample.parquet")
    assert (run.warnings, reasons(run), run.funnel.trips_kept) == ("", [], 136_759)
    assert run.funnel.dropped["meter_left_running"] > 0
