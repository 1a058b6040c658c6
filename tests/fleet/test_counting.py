"""Counting the cars of real fleets, which grow, swap cars and close stations."""

from datetime import date, datetime, timedelta

import polars as pl
import pytest
import xlsxwriter

from fareplan.api import InputError
from support.fleets import FIRST, LAST, calendar, counted, on_car, since, town, where

AS_IT_IS = {"Mill": 1, "Park": 2, "Quay": 3}
AT_THE_MILL = pl.col("station") == "Mill"
LISTED = [(f"XY-{s.upper()}-{n + 1}", s) for s, cars in AS_IT_IS.items() for n in range(cars)]


def cars(found):
    return {name: pool.cars for name, pool in found.pools.items()}


def mean_cars(found):
    return {name: pool.mean_cars() for name, pool in found.pools.items()}


def listing(folder, rows=LISTED, header="vehicle,station,from,until"):
    lines = (",".join([*row, "", "", ""][: header.count(",") + 1]) for row in rows)
    (folder / "fleet.csv").write_text("\n".join([header, *lines]))
    return folder / "fleet.csv"


def test_a_steady_fleet_and_how_busy_it_is():
    found, mill = counted(town()), town().filter(AT_THE_MILL)
    assert (found.fleet.kind, found.fleet.cars, found.fleet.mean_cars) == ("stations", 6, {"": 6})
    assert cars(found) == mean_cars(found) == AS_IT_IS
    assert found.faults == found.remarks == found.warnings == ()
    until = mill["end_time"].clip(upper_bound=datetime(2025, 4, 1))
    hours, months = (until - mill["start_time"]).sum() / timedelta(hours=1), 2.9
    pool = found.pools["Mill"]
    assert pool.in_use_share == pytest.approx(hours / 24 / 90)
    assert (pool.sold_out_hours, pool.trips) == pytest.approx((hours / months, len(mill) / months))


def test_the_week_starts_on_monday_and_sold_out_is_all_cars_at_once():
    mondays = [datetime(2025, 1, 6, 9) + timedelta(weeks=n) for n in range(13)]
    rows = [
        (car, car, "Park", day, day + timedelta(hours=late), day + timedelta(hours=late + 2))
        for day in mondays
        for late, car in enumerate("AB")
    ]
    columns = ["customer_id", "vehicle_id", "station", "created_at", "start_time", "end_time"]
    found = counted(pl.DataFrame(rows, columns, orient="row"))
    assert {hour: x for hour, x in enumerate(found.weeks[0]) if x} == {9: 50, 10: 100, 11: 50}
    assert found.pools["Park"].sold_out_hours == pytest.approx(13 / 2.9)
    assert found.trips["weeks_full"].sum() == 0  # regulars do not stand in their own way


def test_other_names_for_cars_and_stations_change_nothing():
    names = {"Mill": "Zoo", "Park": "7", "Quay": "Abbey"}
    log = town().with_columns(where(since(3, 10) & on_car("PARK-1"), vehicle_id="XY-NEW"))
    renamed = log.with_columns(pl.col("vehicle_id").str.reverse(), pl.col("station").replace(names))
    one, other = counted(log), counted(renamed)
    for name, pool in one.pools.items():
        assert other.pools[names[name]].model_copy(update={"name": name}) == pool
    assert one.trips.drop("pool").equals(other.trips.drop("pool"))


def test_a_fleet_that_grows_is_compared_only_with_weeks_of_the_same_size():
    log = town().filter(since(2, 15) | ~on_car("PARK-2"))
    found = counted(log)
    assert (cars(found), found.fleet.mean_cars[""]) == (AS_IT_IS, pytest.approx(5.5, abs=0.02))
    assert found.pools["Park"].time_with == pytest.approx({1: 0.5, 2: 0.5}, abs=0.02)
    tried = found.trips.group_by("pool").agg(pl.col("weeks_tried").max()).sort("pool")
    assert tried["weeks_tried"].to_list() == [12, 6, 12]


@pytest.mark.parametrize(
    "taken_over",
    [since(2, 15), since(1, 15), since(3, 15), since(2) & ~since(2, 15), since(3) & ~since(3, 20)],
    ids=["midway", "early", "late", "for a fortnight", "for a while near the end"],
)
@pytest.mark.parametrize("plate", ["MILL-1", "PARK-2"])
def test_a_car_that_takes_anothers_place_is_no_second_car(taken_over, plate):
    found = counted(town().with_columns(where(taken_over & on_car(plate), vehicle_id="XY-NEW")))
    assert (cars(found), found.faults) == (AS_IT_IS, ())
    assert mean_cars(found) == pytest.approx(AS_IT_IS, abs=0.03)
    assert max(found.pools[plate[:4].title()].time_with) == AS_IT_IS[plate[:4].title()]


def test_a_car_that_joins_the_others_late_is_one_more():
    assert cars(counted(town().filter(since(3, 15) | ~on_car("PARK-2")))) == AS_IT_IS


def test_a_car_that_moves_counts_once():
    found = counted(town().with_columns(where(since(2, 15) & on_car("QUAY-1"), station="Mill")))
    assert (cars(found), found.faults) == ({"Mill": 2, "Park": 2, "Quay": 2}, ())
    assert mean_cars(found) == pytest.approx({"Mill": 1.5, "Park": 2, "Quay": 2.5}, abs=0.05)
    assert found.fleet.mean_cars == {"": 6}


@pytest.mark.parametrize(("days", "mean"), [(20, 2), (36, 1.6)])
def test_only_a_long_outage_takes_a_car_out(days, mean):
    is_out = since(2) & (pl.col("start_time") < datetime(2025, 2, 1) + timedelta(days))
    found = counted(town().filter(~(is_out & on_car("PARK-1"))))
    assert (cars(found), mean_cars(found)["Park"]) == (AS_IT_IS, pytest.approx(mean, abs=0.03))
    assert ["'source.fleet'" in remark for remark in found.remarks] == [True] * (days > 28)


def test_a_closed_station_has_no_car_and_costs_for_as_long_as_it_had_one():
    found = counted(town().filter(~(since(2) & AT_THE_MILL)))
    assert (found.fleet.cars, cars(found)["Mill"]) == (5, 0)
    assert mean_cars(found)["Mill"] == pytest.approx(31 / 90, abs=0.01)


def test_each_class_at_a_station_is_a_pool_and_a_car_has_one_class():
    is_an_upgrade = on_car("PARK-1") & (pl.int_range(pl.len()) % 9 == 0)
    kind = pl.when(on_car("PARK-2") | is_an_upgrade).then(pl.lit("Van")).otherwise(pl.lit("City"))
    found = counted(town().with_columns(kind.alias("class")))
    assert cars(found) == {"Mill City": 1, "Park City": 1, "Park Van": 1, "Quay City": 3}
    assert found.fleet.mean_cars == {"City": 5, "Van": 1}


def test_a_gap_in_the_window_is_no_outage_and_no_week_to_try():
    log = calendar(last=date(2025, 6, 30)).filter(~since(3) | since(5))
    found = counted(log, [(FIRST, date(2025, 2, 28)), (date(2025, 5, 1), date(2025, 6, 30))])
    assert (mean_cars(found), found.remarks) == (AS_IT_IS, ())
    assert found.trips["weeks_tried"][0] == 8  # to the end of February; May is too far


def test_a_one_way_fleet_is_so_many_cars():
    found = counted(town().with_columns(pl.col("station").shuffle(1)))
    assert (found.fleet.kind, found.fleet.cars, found.pools, found.trips) == ("fixed", 6, {}, None)
    assert "of the trips start where their car's last one did" in found.fleet.why_fixed
    assert found.faults == ()


@pytest.mark.parametrize(("days", "kind"), [(55, "fixed"), (56, "stations")])
def test_it_takes_eight_weeks(days, kind):
    last = FIRST + timedelta(days - 1)
    found = counted(town().filter(pl.col("start_time").dt.date() <= last), [(FIRST, last)])
    assert (found.fleet.kind, cars(found)) == (kind, AS_IT_IS)
    why = "the log has only 55 of the 56 days that are needed"
    assert found.fleet.why_fixed == why * (kind == "fixed")


def every(rows):
    return pl.int_range(pl.len()) % rows == rows - 1


def twice(**changes):
    return pl.concat([town(), town().filter(AT_THE_MILL)[50:51].with_columns(**changes)])


@pytest.mark.parametrize(
    ("log", "words"),
    [
        (lambda: twice(), "Trips on a car that another booking has at that time: 1, the first on"),
        (lambda: twice(station=pl.lit("Park")), "a car that is out from another station at that"),
        (
            lambda: town().with_columns(where(every(400), station="Workshop")),
            "Lone trips that put a car at a second station: 1, the first on 2025-03-",
        ),
        (
            lambda: town().with_columns(
                where(every(100), created_at=pl.col("start_time") + timedelta(hours=2))
            ),
            "Bookings that were made after they started: 4, the first on 2025-01-",
        ),
        (
            lambda: town().with_columns(created_at=pl.col("end_time") + timedelta(hours=2)),
            "100% of the bookings were made after they started, so that column is not",
        ),
        (
            lambda: town().with_columns(where(every(20), vehicle_id=None)),
            "Trips that name no car, and so leave their station seeming less busy: 24.",
        ),
    ],
    ids=["twice", "two stations", "a lone trip", "made late", "all made late", "no car"],
)
def test_a_fault_is_named_without_its_plate_and_changes_no_count(log, words):
    found = counted(log())
    said = " ".join([*found.faults, *found.remarks])
    assert (words in said, "XY-" in said, cars(found)) == (True, False, AS_IT_IS), said


@pytest.mark.parametrize(
    ("ids", "why"),
    [
        (pl.lit("Zoe"), "may be that of a model"),
        (pl.int_range(pl.len()).cast(str), "nearly every trip has a vehicle id of its own"),
        (pl.when(every(2)).then("vehicle_id"), "no car"),
    ],
)
def test_ids_that_are_no_cars_leave_the_fleet_to_a_list(ids, why, tmp_path):
    log = town().with_columns(vehicle_id=ids)
    found = counted(log)
    assert (found.fleet, why in found.warnings[0]) == (None, True)
    if why == "no car":
        fleet = counted(log, listed=listing(tmp_path)).fleet
        assert (fleet.kind, fleet.cars, why in fleet.why_fixed) == ("fixed", 6, True)


def test_a_list_replaces_the_guess(tmp_path):
    rows = [
        *LISTED[:-1],
        ("XY-QUAY-3", "Quay", "2020-01-01", "2025-12-31"),
        ("XY-IDLE", "quay", "2025-03-02", ""),
        ("XY-GONE", "A station of old", "", "2024-12-31"),
    ]
    log = town().filter(~(since(2) & on_car("PARK-1")))
    found = counted(log, listed=listing(tmp_path, rows))
    assert (cars(found), found.faults, found.remarks) == (AS_IT_IS | {"Quay": 4}, (), ())
    assert mean_cars(found) == pytest.approx(AS_IT_IS | {"Quay": 3 + 30 / 90})


def test_a_listed_car_may_move_on_a_day_that_both_its_rows_name(tmp_path):
    rows = [("XY-QUAY-1", "Quay", "", "2025-02-15"), ("XY-QUAY-1", "Mill", "2025-02-15", "")]
    log = town().with_columns(where(since(2, 15) & on_car("QUAY-1"), station="Mill"))
    found = counted(log, listed=listing(tmp_path, [*LISTED[:3], *rows, *LISTED[4:]]))
    assert (mean_cars(found), found.faults) == ({"Mill": 1.5, "Park": 2, "Quay": 2.5}, ())


def test_what_a_list_lacks_is_a_fault_of_the_data(tmp_path):
    rows = [("XY-MILL-1", "Mill", "2025-01-10"), *LISTED[1:-1]]
    found = counted(town(), listed=listing(tmp_path, rows))
    early = len(town().filter(AT_THE_MILL & ~since(1, 10)))
    assert cars(found) == AS_IT_IS
    assert set(found.faults) == {
        "Cars that have trips and are not in fleet.csv, and count by their bookings: 1.",
        f"Trips at a time when fleet.csv has no car for them: {early}.",
    }


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([*LISTED, ("XY-9", "Parc")], "row 7: no trip starts at the station 'Parc'. Did you mean"),
        (LISTED[1:], "these stations have trips, and no car in the window: Mill."),
        ([*LISTED, ("XY-MILL-1", "Park")], "rows 1 and 7 have the same car at the same time"),
        ([(car[3:], station) for car, station in LISTED], "none of its cars has a trip"),
        ([*LISTED, ("XY-9", "")], "the car in row 7 has no station"),
        ([*LISTED, ("XY-9", "Park", "spring")], "has a 'from' that is not a date"),
        ([*LISTED, ("XY-9", "Park", "2025-03-01", "2025-02-01")], "an 'until' before its 'from'"),
        ([*LISTED, ("XY-9", "Park", "01/02/2025")], "'source.date_order'"),
        ([], "no car in the window: Mill, Park, Quay"),
    ],
)
def test_a_list_that_cannot_be_right(rows, words, tmp_path):
    with pytest.raises(InputError) as refusal:
        counted(town(), listed=listing(tmp_path, rows))
    assert (words in str(refusal.value), "XY-" in str(refusal.value)) == (True, False), refusal


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffFuhrpark 2025\r\n\r\nKennzeichen;Standort;von;bis\r\n{};xy-new;MILL;02.03.2025;",
        "Car ID\tHome station\tIn service\tRetired\n{}\tXY-NEW \tMill\t2 Mar 2025\t\nTotal\t7",
        "Number plate,Station,Start date,End date\n{},XY-NEW,Mill,45718,",
    ],
    ids=["German", "typed", "serial dates"],
)
def test_a_list_as_people_save_it(text, tmp_path):
    mark = text[text.index("{}") + 2]
    rows = "".join(mark.join([car.lower(), station, "", ""]) + "\n" for car, station in LISTED)
    (tmp_path / "fleet.csv").write_text(text.replace("{}" + mark, rows), "utf-8")
    found = counted(town(), listed=tmp_path / "fleet.csv")
    assert (mean_cars(found), found.faults) == (pytest.approx(AS_IT_IS | {"Mill": 4 / 3}), ())


def test_a_workbook_has_dropped_the_zeros_of_ids(tmp_path):
    numbers = {car: n for n, (car, _) in enumerate(LISTED, start=1)}
    with xlsxwriter.Workbook(tmp_path / "fleet.xlsx", {"default_date_format": "dd/mm/yy"}) as book:
        sheet = book.add_worksheet()
        rows = [(numbers[car], AS_IT_IS[station], LAST) for car, station in LISTED]
        for at, row in enumerate([("Vehicle", "Station", "Until"), *rows]):
            sheet.write_row(at, 0, row)
    log = town().with_columns(
        pl.col("vehicle_id").replace({car: f"{n:03}" for car, n in numbers.items()}),
        pl.col("station").replace({station: f"0{n}" for station, n in AS_IT_IS.items()}),
    )
    found = counted(log, listed=tmp_path / "fleet.xlsx")
    assert (cars(found), found.faults) == ({"01": 1, "02": 2, "03": 3}, ())
