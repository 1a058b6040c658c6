"""Bills in tables of their own, joined to the trips by their ids. All the data are synthetic."""

import zipfile
from datetime import timedelta

import polars as pl
import pytest
import xlsxwriter

from fareplan.errors import InputError
from support.cli import answer
from support.library import cleaned, inspect
from support.logs import HEADER, bookings, save

TRIPS = [[*row, 5000 + n] for n, row in enumerate(bookings(60))]
TRIP_HEADER = [*HEADER, "trip_id"]
BILLS = [[row[6], ("Casual", "Subscriber")[row[6] % 2], 1 + row[6] % 97 / 4] for row in TRIPS]
BILL_HEADER = ["trip_id", "plan", "total_price"]
OWED = {row[1]: bill[2] for row, bill in zip(TRIPS, BILLS, strict=True)}  # by the trip's start
FIRST = TRIPS[0][1]


def amounts(run):
    return dict(run.trips.select("started_at", "amount").rows())


def export(
    folder, bills=BILLS, header=BILL_HEADER, trips=TRIPS, trip_header=TRIP_HEADER, **options
):
    save(folder / "trips.csv", trips, header=trip_header)
    save(folder / "bills.csv", bills[::-1], header=header, **options)
    return folder


def workbook(path, **sheets):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm:ss"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)


def in_months(folder):
    """The exports overlap, on both sides, and one month of bills is empty."""
    for name, part in {"a": slice(0, 35), "b": slice(25, 60)}.items():
        save(folder / f"trips-{name}.csv", TRIPS[part], header=TRIP_HEADER)
    for name, part in {"a": slice(0, 20), "b": slice(10, 60), "c": slice(0, 0)}.items():
        save(folder / "bills" / f"{name}.csv", BILLS[part], header=BILL_HEADER)


def in_one_zip(folder, members=("trips.csv", "bills.csv")):
    export(folder)
    with zipfile.ZipFile(folder / "export.zip", "w") as archive:
        for member in members:
            archive.write(folder / member, member)
            (folder / member).unlink()


def in_one_workbook(folder):
    workbook(folder / "all.xlsx", Bills=[BILL_HEADER, *BILLS], Trips=[TRIP_HEADER, *TRIPS])


def as_another_format(folder, suffix):
    (export(folder) / "bills.csv").unlink()
    frame, path = pl.DataFrame(BILLS, BILL_HEADER, orient="row"), folder / f"bills.{suffix}"
    getattr(frame, f"write_{suffix.replace('xlsx', 'excel')}")(path)


def respelled(folder):
    trips = [[*row[:6], f"{row[6]:08}"] for row in TRIPS]
    forms = ("{}", "{}.0", "{:,}", "'{}", " {} ")
    bills = [[forms[n % 5].format(id), *rest] for n, (id, *rest) in enumerate(BILLS)]
    export(folder, bills, trips=trips)


def in_german(folder):
    bills = [[n, id, plan, total] for n, (id, plan, total) in enumerate(BILLS, start=5010)]
    header = ["Rechnungsnummer", "Buchungsnummer", "Tarif", "Brutto"]
    export(folder, bills, header, delimiter=";", number=lambda n: f"{n:.2f} €".replace(".", ","))


def under_an_unknown_name(folder):
    trips = [[*row[:6], f"R-{row[6]}"] for row in TRIPS]
    bills = [[f"r-{id}", *rest] for id, *rest in BILLS]
    export(folder, bills, ["ref", "plan", "total"], trips)


def in_lines(folder):
    lines = [[id, plan, part] for id, plan, total in BILLS for part in (0.3, total - 0.3)]
    export(folder, lines)


def with_dates_alone(folder):
    bills = [[*bill, row[1].date()] for row, bill in zip(TRIPS, BILLS, strict=True)]
    export(folder, bills, [*BILL_HEADER, "start_date"])


WAYS = {
    "monthly files": in_months,
    "one zip": in_one_zip,
    "bills in a zip": lambda folder: in_one_zip(folder, ["bills.csv"]),
    "one workbook": in_one_workbook,
    **{s: lambda f, s=s: as_another_format(f, s) for s in ("xlsx", "parquet", "json")},
    "respelled ids": respelled,
    "German": in_german,
    "an unknown name": under_an_unknown_name,
    "several lines": in_lines,
    "the total on each line": lambda folder: export(folder, BILLS * 2),
    "dates alone": with_dates_alone,
}


@pytest.mark.parametrize("way", WAYS)
def test_each_trip_gets_its_bill(way, tmp_path):
    WAYS[way](tmp_path)
    run = cleaned(tmp_path, tmp_path)
    assert amounts(run) == pytest.approx(OWED)
    assert run.trips["plan"].to_list() == [b[1] for _, b in sorted(zip(OWED, BILLS, strict=True))]
    counts = run.joined
    assert (counts.trips_with_bill, counts.trips_without_bill, counts.bills_without_trip) == (
        60,
        0,
        0,
    )
    assert "Only the sheet" not in run.warnings


@pytest.mark.parametrize(("written", "kind"), [(-0.5, "x"), ("(0.50)", "x"), (0.5, "Credit note")])
def test_a_credit_note_is_taken_off(written, kind, tmp_path):
    bills = [*([*bill, "Invoice"] for bill in BILLS), [5000, "", written, kind]]
    run = cleaned(tmp_path, export(tmp_path, bills, [*BILL_HEADER, "document"]))
    assert amounts(run) == pytest.approx(OWED | {FIRST: OWED[FIRST] - 0.5})


def test_a_bill_that_is_credited_and_issued_again_next_month_counts_once(tmp_path):
    header = [*BILL_HEADER, "invoice_no"]
    export(tmp_path, [[*bill, f"A{n}"] for n, bill in enumerate(BILLS)], header)
    again = [[5000, "", -OWED[FIRST], "B1"], [5000, "", OWED[FIRST], "B2"]]
    save(tmp_path / "march.csv", again, header=header)
    assert amounts(cleaned(tmp_path, tmp_path)) == pytest.approx(OWED)


def test_what_finds_no_partner_is_counted_on_both_sides(tmp_path):
    trips = [[*row, "cancelled" if row[6] == 5010 else "done"] for row in TRIPS]
    bills = [
        *BILLS[3:-1],
        [5059, "", ""],
        [1, "", 7.0],
        [2, "", 4.5],
        ["", "", 9.0],
        [5020, "", "see note"],
    ]
    run = cleaned(
        tmp_path, export(tmp_path, bills, trips=trips, trip_header=[*TRIP_HEADER, "status"])
    )
    assert run.trips["amount"].null_count() == 5
    for words in (
        "Trips without a bill: 3 of 59.",
        "Bills without a trip: 2, worth 11.50.",
        "without a trip's id: 1.",
        "cancelled, unreadable or left out: 1.",
        "cannot be read: 2.",
    ):
        assert words in run.warnings


def test_an_id_of_two_trips_gives_its_bill_to_neither(tmp_path):
    export(tmp_path)
    save(tmp_path / "march.csv", [[*bookings(1, month=3)[0], 5000]], header=TRIP_HEADER)
    run = cleaned(tmp_path, tmp_path)
    assert (run.trips["amount"].null_count(), run.joined.bills_of_shared_ids) == (2, 1)


def repeating(folder, billed=60, shift=timedelta(minutes=-7)):
    """The bills alone have the km, and their own idea of the start."""
    bills = [
        [*bill, row[1] + shift, round((row[2] - row[1] + shift).seconds / 60), row[5]]
        for row, bill in zip(TRIPS, BILLS, strict=True)
    ]
    header = [*BILL_HEADER, "start_time", "duration_minutes", "km"]
    trips = [[*row[:5], row[6]] for row in TRIPS]
    return export(folder, bills[:billed], header, trips, [*HEADER[:5], "trip_id"])


def test_bills_that_repeat_the_rentals_give_their_km_and_are_no_trips(tmp_path):
    run = cleaned(tmp_path, repeating(tmp_path / "nearly all", billed=58))
    assert dict(run.trips.select("started_at", "distance_km").rows()) == {
        row[1]: row[5] for row in TRIPS[:58]
    }
    assert (run.funnel.rows_read, run.funnel.dropped["unreadable"]) == (60, 2)
    assert run.unreadable[-1].count("no bill gives the distance") == 2

    half = repeating(tmp_path / "half", billed=30)
    with pytest.raises(InputError, match=r"30 of its 60 trips have none.*assumed_speed_kmh"):
        cleaned(tmp_path, half)
    km = cleaned(tmp_path, half, "source.assumed_speed_kmh=6").trips["distance_km"]
    estimated = sum((row[2] - row[1]).seconds / 600 for row in TRIPS[30:])
    assert km.sum() == pytest.approx(sum(row[5] for row in TRIPS[:30]) + estimated, abs=0.02)


def test_another_month_with_the_same_ids_is_trips_and_no_bills(tmp_path):
    march = [[*row, 5000 + n, 3.0] for n, row in enumerate(bookings(60, seed=1, month=3))]
    run = cleaned(tmp_path, export(tmp_path, march, [*TRIP_HEADER, "price"]))
    assert (run.funnel.trips_kept, run.joined, run.trips["amount"].null_count()) == (120, None, 60)


def test_a_number_that_may_be_the_bills_own_is_joined_only_on_request(tmp_path):
    export(tmp_path, header=["id", "plan", "total"])
    with pytest.raises(InputError, match=r"bills\.csv.*'source\.bills'"):
        cleaned(tmp_path, tmp_path)
    assert amounts(cleaned(tmp_path, tmp_path, f"source.bills={tmp_path}/bills.csv")) == OWED

    export(tmp_path, [[10_059 - bill[0], *bill] for bill in BILLS], ["id", "ref", "plan", "total"])
    with pytest.raises(InputError, match="'id' and 'ref' each have ids of the trips"):
        cleaned(tmp_path, tmp_path, f"source.bills={tmp_path}/bills.csv")


def test_of_two_amounts_or_two_tables_the_user_chooses(tmp_path):
    export(tmp_path, [[id, 1.0, total] for id, _, total in BILLS], ["trip_id", "net", "gross"])
    with pytest.raises(InputError, match="'gross' or 'net'"):
        cleaned(tmp_path, tmp_path)
    assert amounts(cleaned(tmp_path, tmp_path, "source.columns.amount=gross")) == OWED

    save(export(tmp_path) / "paid.csv", [[b[0], 1.0] for b in BILLS], header=["trip_id", "paid"])
    with pytest.raises(InputError, match="each has amounts for the same trips"):
        cleaned(tmp_path, tmp_path)
    run = cleaned(tmp_path, tmp_path, f"source.bills={tmp_path}/bills.csv")
    assert (amounts(run), "paid.csv" in run.warnings) == (OWED, True)


def test_the_trips_own_amounts_give_way_only_to_named_bills(tmp_path):
    export(tmp_path, trips=[[*row, 1.0] for row in TRIPS], trip_header=[*TRIP_HEADER, "price"])
    run = cleaned(tmp_path, tmp_path)
    assert (set(run.trips["amount"]), "its amounts are not used" in run.warnings) == ({1.0}, True)
    assert amounts(cleaned(tmp_path, tmp_path, f"source.bills={tmp_path}/bills.csv")) == OWED


def test_trips_with_two_ids_are_joined_by_the_one_that_the_bills_name(tmp_path):
    trips = [[10_059 - row[6], *row] for row in TRIPS]
    export(
        tmp_path, [["x", *b] for b in BILLS], ["note", *BILL_HEADER], trips, ["id", *TRIP_HEADER]
    )
    with pytest.raises(InputError, match=r"source\.columns\.booking"):
        cleaned(tmp_path, tmp_path)
    assert amounts(cleaned(tmp_path, tmp_path, "source.columns.booking=trip_id")) == OWED


def test_named_bills_that_fit_no_trip_are_refused(tmp_path):
    export(tmp_path, [[id + 100, *rest] for id, *rest in BILLS])
    for name, words in (("bills.csv", "No column of it has the trips' ids"), ("b.csv", "no such")):
        with pytest.raises(InputError, match=rf"'source\.bills'.*{words}"):
            cleaned(tmp_path, tmp_path / "trips.csv", f"source.bills={tmp_path / name}")


def test_inspect_shows_the_join_and_a_filter_may_name_a_column_of_the_bills(tmp_path):
    bills = [*([*bill, "no"] for bill in BILLS), [5000, "", 99.0, "yes"]]
    export(tmp_path, bills, [*BILL_HEADER, "void"])
    assert "joined to 60 trips by 'trip_id'" in inspect(tmp_path).stdout
    found = answer(inspect(tmp_path, "--json"))
    assert (found["bills"]["taken"], found["bills"]["lines"]) == (["amount", "plan"], 61)
    (flag,) = found["flags"]
    assert amounts(cleaned(tmp_path, tmp_path, flag["setting"])) == OWED


def test_a_run_hashes_the_named_bills_and_joins_again_when_they_change(project):
    rows = [[*row, 5000 + n] for n, row in enumerate(bookings(600))]
    save(project.trips / "february.csv", rows, header=TRIP_HEADER)
    (folder := project.trips.parent / "settings").mkdir()
    bills = save(folder / "billing" / "bills.csv", BILLS, header=BILL_HEADER)
    (folder / "own.toml").write_text('[source]\nbills = "billing/*.csv"\n')
    config = ("--config", folder / "own.toml")
    project.run(*config)
    assert str(bills) in [entry["path"] for entry in project.manifest()["inputs"]]
    assert "Trips without a bill: 540 of 600" in (project.latest / "report.html").read_text()

    def would_run():
        stages = project.run(*config, "--dry-run")["stages"]
        return {stage for stage, state in stages.items() if state != "cached"}

    assert not {"ingest", "join"} & would_run()
    save(bills, BILLS[1:], header=BILL_HEADER)
    assert {"ingest", "join"} & would_run() == {"join"}
