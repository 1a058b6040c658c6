"""Logs that give a trip's distance, zone, time or plan in another way, or not at all."""

from datetime import datetime, timedelta

import polars as pl
import pytest

from fareplan.errors import InputError
from support.library import calibrated, cleaned, modelled
from support.logs import HEADER, STATIONS, bookings, read, save, trips_of

ROWS = bookings(150)
TODAY = (
    "model.kind=calibrated",
    "market.membership_elasticity=-1",
    "current_plans=[{ name = 'Lila', minute_fee = 0.4 }, "
    "{ name = 'Grün', registration_fee = 9, minute_fee = 0.2 }]",
)


def run_on(tmp_path, rows, header, *overrides, **options):
    return cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=header, **options), *overrides)


def test_an_assumed_speed_drops_no_long_rental(tmp_path):
    rows = [[*row[:2], row[2] + timedelta(9 * (n < 2)), *row[3:5]] for n, row in enumerate(ROWS)]
    run = run_on(tmp_path, rows, HEADER[:5], "source.assumed_speed_kmh=20")
    assert run.funnel.trips_kept == 150
    assert "Rentals of over a day: 2." in run.warnings


@pytest.mark.parametrize(
    ("titles", "km", "overrides"),
    [
        (["Kilometerstand Ende", "Kilometerstand Beginn"], 1, ()),
        (["Endkilometer", "Anfangskilometer"], 1, ()),
        (["Km in", "Km out"], 1, ()),
        (["km_final", "km_inicial"], 1, ()),
        (["end_miles", "start_miles"], 1.609344, ()),
        (["Odometer after", "Odometer before"], 1, ("source.distance_unit=km",)),
        (
            ["b", "a"],
            1,
            ("source={distance_unit='km',columns={start_odometer='a',end_odometer='b'}}",),
        ),
    ],
)
def test_the_distance_is_the_difference_of_two_readings(titles, km, overrides, tmp_path):
    rows = [[*row[:5], 40_000 + 99 * n + row[5], 40_000 + 99 * n] for n, row in enumerate(ROWS)]
    run = run_on(tmp_path, rows, [*HEADER[:5], *titles], *overrides)
    assert sorted(run.trips["distance_km"]) == pytest.approx(
        sorted(row[5] * km for row in ROWS), abs=0.001
    )


def test_readings_without_a_unit_or_with_a_doubtful_mark_are_asked_about(tmp_path):
    rows = [[*row[:5], "64.090", "64.101"] for row in ROWS]
    with pytest.raises(InputError, match=r"source\.distance_unit.*source\.decimal_mark"):
        run_on(tmp_path, rows, [*HEADER[:5], "odo_start", "odo_end"])


def test_a_zone_without_an_id_goes_by_its_name_however_late_it_comes(tmp_path):
    ids = {name: str(100 + n) for n, name in enumerate(STATIONS)}
    many = bookings(2100)
    rows = [[*row, ids[row[3]], ids[row[4]]] for row in many]
    rows[-1][3], rows[-1][6], rows[-2][6], rows[-3][7], rows[-4][3] = "Kerb", "", "", "", ""
    header = [*HEADER[:3], "Startstation", "Zielstation", "km", "Startstation-Nr", "Zielstation-Nr"]
    expected = [[*row[:3], ids[row[3]], ids[row[4]], row[5]] for row in many]
    expected[-1][3] = "Kerb"
    run = run_on(tmp_path, rows, header)
    assert (read(run), run.warnings) == (trips_of(expected), "")


@pytest.mark.parametrize(
    ("titles", "spell"),
    [
        (["Datum"], lambda day: [f"{day:%d.%m.%Y}"]),
        (["start_date", "end_date"], lambda day: [f"{day:%m/%d/%Y}"] * 2),
        (["trip_date"], lambda day: [datetime(day.year, day.month, day.day)]),
        (["Fecha", "Tipo de vehículo"], lambda day: [day, "AB"[day.day % 2]]),
    ],
)
def test_a_day_and_a_duration_are_enough(titles, spell, tmp_path):
    rows = [[who, (b - a).seconds, km, *spell(a.date())] for who, a, b, _, _, km in ROWS]
    file = tmp_path / "log.parquet"
    pl.DataFrame(rows, schema=["user_id", "seconds", "km", *titles], orient="row").write_parquet(
        file
    )
    run = modelled(tmp_path, file, "segments.max_count=2")
    assert read(run) == sorted(
        (who, datetime(a.year, a.month, a.day), (b - a).seconds / 60, "Anywhere", None, km)
        for who, a, b, _, _, km in ROWS
    )
    assert set(run.trips["trip_type"]) == {1}
    assert "no times of day" in run.warnings
    assert "no places" in run.warnings


def test_a_column_that_may_hold_places_is_asked_about_before_doing_without(tmp_path):
    rows, header = [[*row[:4], row[5]] for row in ROWS], [*HEADER[:3], "asema", "km"]
    with pytest.raises(InputError, match="could be 'asema'"):
        run_on(tmp_path, rows, header)
    assert set(run_on(tmp_path, rows, header, 'source.columns.origin=""').trips["origin"]) == {
        "Anywhere"
    }


@pytest.mark.parametrize(("title", "seconds"), [("duration", 1), ("Dauer (min)", 60)])
def test_a_duration_shows_that_the_clocks_changed(title, seconds, tmp_path):
    def trip(start, by_the_clock, truly):
        start = datetime.fromisoformat(start)
        end = start + timedelta(minutes=by_the_clock)
        return ["member-0001", start, end, "Night", "Night", 1.0, truly * 60 // seconds]

    rows = [[*row, round((row[2] - row[1]).seconds / seconds)] for row in bookings(150, month=10)]
    rows += [trip("2025-10-25 22:00", 600, 660), trip("2025-10-26 02:50", -35, 25)]
    rows += [trip("2025-10-26 14:00", 90, 30)]  # a stop of an hour, by day
    trips = run_on(tmp_path, rows, [*HEADER, title]).trips.filter(origin="Night")
    assert trips["duration_min"].to_list() == [660, 25, 90]


@pytest.mark.parametrize("months", [[5], range(1, 13)])
@pytest.mark.parametrize(
    ("changed", "left"),
    [
        ("%Y-%d-%m %H:%M:%S", "%d/%m/%Y %H:%M"),
        ("20%m/%d/%y %H:%M", "%m/%d/%y %H:%M"),
    ],
)
def test_dates_that_a_spreadsheet_mixed_up_are_refused(changed, left, months, tmp_path):
    rows = [row for month in months for row in bookings(60, month=month)]
    with pytest.raises(InputError, match="dates have two forms"):
        run_on(tmp_path, rows, HEADER, stamp=lambda m: m.strftime(changed if m.day < 13 else left))


def test_two_forms_of_date_that_agree_are_read(tmp_path):
    def spell(moment):
        return moment.strftime("%F %T" if moment.day < 13 else "%d/%m/%Y %T")

    assert read(run_on(tmp_path, ROWS, HEADER, stamp=spell)) == trips_of(ROWS)


def test_too_many_strays_are_refused_unless_the_months_are_named(tmp_path):
    def swapped(moment):
        return moment.replace(month=moment.day, day=moment.month) if moment.day < 13 else moment

    rows = [[who, swapped(a), swapped(a) + (b - a), *rest] for who, a, b, *rest in ROWS]
    with pytest.raises(InputError, match="too many to be strays"):
        run_on(tmp_path, rows, HEADER)
    assert run_on(tmp_path, rows, HEADER, "source.months=2025-02").extent.window.label == "2025-02"


def plan_of(row):
    return "Lila" if int(row[0][-2:]) % 3 else "Grün"


def priced(tmp_path, rows, header):
    return calibrated(
        tmp_path, save(tmp_path / "log.csv", rows, header=header), *TODAY, config=None
    )


@pytest.mark.parametrize("title", ["Kundengruppe", "tipo_usuario", "Tarifgruppe", "hinnasto"])
def test_the_plans_column_under_other_names_and_beside_their_length(title, tmp_path):
    rows = [[*row, 30, 12, "mf"[n % 2], plan_of(row)] for n, row in enumerate(ROWS)]
    run = priced(tmp_path, rows, [*HEADER, "plan_days", "Abo-Dauer", "gender", title])
    assert {who: plan for who, (_, plan) in run.by_id.items()} == {
        row[0]: 1 if plan_of(row) == "Lila" else 2 for row in ROWS
    }


def test_a_guessed_column_that_holds_something_else_is_not_used(tmp_path):
    rows = [[*row, ("private", "business")[n % 2]] for n, row in enumerate(ROWS)]
    run = priced(tmp_path, rows, [*HEADER, "customer_type"])
    assert run.solution.market.log.members_by_plan is None
    assert "'customer_type' does not hold" in run.membership.warnings[0]


def test_without_ids_each_trip_stays_on_its_plan(tmp_path):
    run = priced(tmp_path, [[*row[1:], plan_of(row)] for row in ROWS], [*HEADER[1:], "usertype"])
    plans = run.trips.group_by("customer_id").agg(pl.col("plan").unique())["plan"].to_list()
    rates = {"Lila": 0.4, "Grün": 0.2}
    fares = sum(rates[plan_of(row)] * (row[2] - row[1]).seconds / 60 for row in ROWS)
    assert {len(own) for own in plans} == {1}
    assert run.solution.market.today.revenue == pytest.approx(fares + 9 * plans.count(["Grün"]))
