"""However a file was saved, it gives the clean file's trips, or a message that names the cause."""

import gzip
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.errors import InputError
from support.library import cleaned
from support.logs import HEADER, as_csv, bookings, read, save, trips_of

ROWS = bookings(56, seed=1)
TEXT = as_csv(ROWS)
PARIS = ZoneInfo("Europe/Paris")
assert any(start.date() != end.date() for _, start, end, *_ in ROWS)  # some trips run overnight


def from_bytes(tmp_path, content, *overrides, name="log.csv"):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return cleaned(tmp_path, tmp_path / name, *overrides)


def spelled(pattern):
    return as_csv(ROWS, stamp=lambda moment: moment.strftime(pattern))


def comma(number):
    return str(number).replace(".", ",")


SAVED = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    "utf-16": as_csv(ROWS, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-be"),
    "windows-1252": TEXT.encode("cp1252"),
    "decomposed accents": TEXT.replace("ã", "a\u0303", 9).replace("o Bento", "o\xa0Bento", 5),
    "gzip": gzip.compress(TEXT.encode("utf-16")),
    "old mac line ends": TEXT.replace("\n", "\r"),
    "semicolons, decimal commas": "sep=;\n" + as_csv(ROWS, delimiter=";", number=comma),
    "quoted decimal commas": as_csv(ROWS, number=comma),
    "three decimals": as_csv(ROWS, delimiter=";", number=lambda n: comma(f"{n:.3f}")),
    "units in the cells": as_csv(ROWS, number=lambda n: f"{n} km"),
    "notes that span lines": as_csv([[*row, 'late,\n"very"'] for row in ROWS], [*HEADER, "note"]),
    "pipes": as_csv(ROWS, delimiter="|"),
    "all quoted": as_csv(ROWS, quoting=1),
    "spaces after commas": TEXT.replace(",", ", "),
    "spaces before quotes": as_csv(ROWS, quoting=1).replace('","', '", "'),
    "title and blank rows": "Bookings, February\n,,,\n\n" + TEXT.replace("\n", "\n\n,,,,,\n", 7),
    "trailing commas": TEXT.replace("\n", ",,\n").replace(",,\n", "\n", 1),
    "other header spellings": as_csv(
        ROWS, ["User ID", "Started At", "ENDED-AT", "fromStation", "To Station", "Distance (km)"]
    ),
    "iso with T": spelled("%Y-%m-%dT%H:%M:%S.000"),
    "slashes, year first": spelled("%Y/%m/%d %H:%M:%S"),
    "day first": spelled("%d/%m/%Y %H:%M:%S"),
    "day first, dots, short year": spelled("%d.%m.%y %H:%M:%S"),
    "month first, am and pm": spelled("%m/%d/%Y %I:%M:%S %p"),
    "no leading zeros": as_csv(
        ROWS, stamp=lambda m: f"{m.month}/{m.day}/{m.year} {m.hour}:{m:%M:%S}"
    ),
    "month's name": spelled("%d-%b-%Y %H:%M:%S"),
    "in words": spelled("%A, %B %d, %Y %I:%M:%S %p"),
    "compact": spelled("%Y%m%d%H%M%S"),
    "spreadsheet days": as_csv(ROWS, stamp=lambda m: (m - datetime(1899, 12, 30)) / timedelta(1)),
    "its own offset": spelled("%Y-%m-%dT%H:%M:%S+01:00"),
    "date and time apart": as_csv(
        [[c, s.date(), s.time(), e.date(), e.time(), *rest] for c, s, e, *rest in ROWS],
        ["customer_id", "Start date", "Start time", "End date", "End time", *HEADER[3:]],
    ),
    "one date for both times": as_csv(
        [[c, s.date(), s.time(), e.time(), *rest] for c, s, e, *rest in ROWS],
        ["customer_id", "Date", "Start time", "End time", *HEADER[3:]],
    ),
    "duration in seconds, metres": as_csv(
        [[c, s, (e - s).seconds, o, d, round(km * 1000)] for c, s, e, o, d, km in ROWS],
        [*HEADER[:2], "duration_sec", *HEADER[3:5], "distanceMeters"],
    ),
    "duration as a clock": as_csv(
        [[c, s, str(e - s), *rest] for c, s, e, *rest in ROWS],
        [*HEADER[:2], "Duration", *HEADER[3:]],
    ),
}


@pytest.mark.parametrize("way", SAVED)
def test_each_way_gives_the_same_trips(way, tmp_path):
    run = from_bytes(tmp_path, SAVED[way])
    assert read(run) == trips_of(ROWS)
    assert run.funnel.rows_read == len(ROWS)


def test_xlsx_with_a_title_and_a_cover_sheet(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "log.xlsx", {"default_date_format": "d/m/yy h:mm"}) as book:
        book.add_worksheet("Read me").write(0, 0, "Exported for pricing")
        sheet = book.add_worksheet()
        for index, row in enumerate([["February"], [], HEADER, *ROWS]):
            sheet.write_row(index, 1, row)
    assert read(cleaned(tmp_path, tmp_path / "log.xlsx")) == trips_of(ROWS)


@pytest.mark.parametrize("unit", ["ns", "us", "ms"])
@pytest.mark.parametrize("kind", ["wall clock", "utc", "epoch"])
def test_parquet_stamps(unit, kind, tmp_path):
    stamps = pl.col(pl.Datetime).dt.cast_time_unit(unit)
    in_utc = stamps.dt.replace_time_zone("America/Mexico_City").dt.convert_time_zone("UTC")
    saved = {"wall clock": stamps, "utc": in_utc, "epoch": in_utc.dt.epoch(unit)}[kind]
    frame = pl.DataFrame(ROWS, schema=HEADER, orient="row")
    frame.with_columns(saved, pl.col("distance_km").cast(pl.Float32)).write_parquet(
        tmp_path / "a.parquet"
    )
    run = cleaned(tmp_path, tmp_path / "a.parquet", "source.timezone=America/Mexico_City")
    assert read(run) == trips_of(ROWS)


def test_utc_text_is_converted_or_asked_about(tmp_path):
    text = as_csv(ROWS, stamp=lambda m: f"{m.replace(tzinfo=PARIS).astimezone(UTC):%FT%TZ}")
    assert read(from_bytes(tmp_path, text, "source.timezone=Europe/Paris")) == trips_of(ROWS)
    with pytest.raises(InputError, match=r"in UTC.*source\.timezone"):
        from_bytes(tmp_path, text)


def test_another_code_page_is_a_setting_and_a_guess_is_a_warning(tmp_path):
    content = as_csv(bookings(stations=["Łódź", "Kraków"])).encode("cp1250")
    assert set(from_bytes(tmp_path, content, "source.encoding=cp1250").trips["origin"]) == {
        "Łódź",
        "Kraków",
    }
    assert "source.encoding" in from_bytes(tmp_path, content).summaries[0].warnings[0]


def test_one_stray_byte_does_not_spoil_a_utf8_file(tmp_path):
    assert read(from_bytes(tmp_path, b"Caf\xe9 bookings\n" + TEXT.encode())) == trips_of(ROWS)


def test_every_spelling_of_an_id_is_one_zone(tmp_path):
    spellings = ["Cais São 10", "Cais\xa0Sa\u0303o 10", "10", "10.0"]
    run = from_bytes(tmp_path, as_csv(bookings(stations=spellings)))
    assert set(run.trips["origin"]) == {"Cais São 10", "10"}


def test_an_open_date_order_is_asked_about(tmp_path):
    early = [row for row in ROWS if row[2] < datetime(2025, 2, 13)]
    text = as_csv(early, stamp=lambda moment: f"{moment:%d/%m/%Y %T}")
    with pytest.raises(
        InputError, match=r"01/02/2025 day first or month first.*source\.date_order"
    ):
        from_bytes(tmp_path, text)
    assert read(from_bytes(tmp_path, text, "source.date_order=day_first")) == trips_of(early)


def test_an_open_decimal_mark_is_asked_about(tmp_path):
    header = [*HEADER[:5], "distance_m"]
    text = as_csv(ROWS, header, number=lambda km: f"{round(km * 1000):,}")
    with pytest.raises(InputError, match=r"decimal or thousands.*source\.decimal_mark"):
        from_bytes(tmp_path, text)
    assert read(from_bytes(tmp_path, text, "source.decimal_mark=.")) == trips_of(ROWS)


@pytest.mark.parametrize(("unit", "km"), [("km", 1), ("miles", 1.609344), ("m", 0.001)])
def test_a_unit_is_never_guessed(unit, km, tmp_path):
    text = as_csv(ROWS, [*HEADER[:5], "distance"])
    with pytest.raises(InputError, match=r"source\.distance_unit"):
        from_bytes(tmp_path, text)
    run = from_bytes(tmp_path, text, f"source.distance_unit={unit}", "cleaning.rules=paper")
    assert run.trips["distance_km"].sum() == pytest.approx(km * sum(r[5] for r in ROWS), abs=0.02)


def test_named_columns_and_awkward_names(tmp_path):
    header = ["who", "from'; DROP TABLE x; --", 'till "end"', "<script>", "=1+1", "a|b"]
    roles = ("customer", "start", "end", "origin", "destination", "distance")
    named = [f"source.columns.{role}={name}" for role, name in zip(roles, header, strict=True)]
    folder = tmp_path / "it's [a] *folder*" / "year=1"
    save(folder / "l'og[1].csv", ROWS, header=header)
    assert read(cleaned(tmp_path, folder, "source.distance_unit=km", *named)) == trips_of(ROWS)
    pl.DataFrame(ROWS, schema=header, orient="row").write_parquet(tmp_path / "a[1]?.parquet")
    (tmp_path / "a1x.parquet").write_text("would match the name as a glob")
    run = cleaned(tmp_path, tmp_path / "a[1]?.parquet", "source.distance_unit=km", *named)
    assert read(run) == trips_of(ROWS)


BAD_ROWS = {
    "m,yesterday,2025-02-03 10:00:00,A,B,1": "the start is missing",
    "m,2025-02-30 09:00:00,2025-02-03 10:00:00,A,B,1": "the start is missing",
    "m,2025-02-03 09:00:00,3019-02-03 10:00:00,A,B,1": "absurd year",
    "m,2025-02-03 09:00:00,2025-02-03 10:00:00,A,B,NaN": "the distance",
    "m,2025-02-03 09:00:00,2025-02-03 10:00:00,A,B,1,5": "more cells",
    "m,2025-02-03 09:00:00,2025-02-03 10:00:00,A": "cut short",
}
OPEN_QUOTE = {'m,2025-02-03 09:00:00,2025-02-03 10:00:00,"A': "stray quote"}


@pytest.mark.parametrize(
    ("bad", "overrides"), [(BAD_ROWS, ["source.max_unreadable_share=0.1"]), (OPEN_QUOTE, [])]
)
def test_an_unreadable_row_is_counted_and_saved_without_its_customer(bad, overrides, tmp_path):
    lines = (line.replace("m,", "secret-id,", 1) for line in bad)
    run = from_bytes(tmp_path, TEXT + "\n".join(lines), *overrides)
    assert read(run) == trips_of(ROWS)
    assert run.funnel.dropped["unreadable"] == len(bad)
    (saved,) = run.unreadable
    for reason, row in zip(bad.values(), saved.splitlines()[1:], strict=True):
        assert reason in row
    assert "secret-id" not in saved


def test_a_quote_left_open_cannot_swallow_rows_unnoticed(tmp_path):
    with pytest.raises(InputError, match="quote"):
        from_bytes(tmp_path, TEXT.replace(",Trindade,", ',"Trindade,', 1))


PARQUET = pl.DataFrame(bookings(4000), schema=HEADER, orient="row").write_parquet


@pytest.mark.parametrize("damage", ["cut off", "overwritten", "empty"])
def test_a_damaged_parquet_file_is_named(damage, tmp_path):
    PARQUET(tmp_path / "good.parquet")
    good = (tmp_path / "good.parquet").read_bytes()
    bad = {
        "cut off": good[:-900],
        "overwritten": good[:4] + b"\xff" * 9000 + good[9004:],
        "empty": b"",
    }
    with pytest.raises(InputError, match=r"feb\.parquet: not a readable Parquet file"):
        from_bytes(tmp_path, bad[damage], name="feb.parquet")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (",".join(HEADER), "no trips at all"),
        ("sku,price\n1,2\n", "does not look like trip data"),
        (bytes(range(256)) * 9, "not a table"),
        (b"PK\x03\x04" + b"\0" * 99, "not a readable workbook"),
        (gzip.compress(TEXT.encode())[:-40], "cut off or damaged"),
        (TEXT + "x,y,z,A,B,1\n" * 20, r"20 of 76 rows are unreadable.*max_unreadable_share"),
        (spelled("%Y-%m-%d"), "no times of day"),
        (as_csv([r[:5] for r in ROWS], HEADER[:5]), r"source\.assumed_speed_kmh"),
        (as_csv(ROWS, [*HEADER[:3], "start_lat", "start_lng", "km"]), "not degrees"),
        (as_csv(ROWS, [*HEADER[:4], "start_station", "km"]), "two columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_what_is_not_trip_data_gets_its_own_message(content, message, tmp_path):
    with pytest.raises(InputError, match=message) as refusal:
        from_bytes(tmp_path, content)
    assert "member-" not in str(refusal.value)


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(
    st.randoms(use_true_random=True),
    st.lists(st.sampled_from(["csv", "csv.gz", "parquet"]), min_size=1, max_size=4),
)
@pytest.mark.slow
def test_row_order_file_split_and_format_change_nothing(tmp_path_factory, random, formats):
    rows = bookings(90, seed=random.randrange(99))
    rows += [
        rows[0],  # two real trips that look alike
        [None, *rows[1][1:]],
        [*rows[2][:2], rows[2][1], *rows[2][3:]],
        [*rows[3][:5], 9999.0],
        [rows[4][0], *(moment.replace(year=2009) for moment in rows[4][1:3]), *rows[4][3:]],
    ]
    folder = tmp_path_factory.mktemp("split")
    whole = cleaned(folder, save(folder / "whole.csv", rows))
    random.shuffle(rows)
    (folder / "parts").mkdir()
    cuts = [0, *sorted(random.choices(range(len(rows)), k=len(formats) - 1)), len(rows)]
    for index, kind in enumerate(formats):
        part, path = rows[cuts[index] : cuts[index + 1]], folder / "parts" / f"{index}.{kind}"
        if kind == "parquet":
            pl.DataFrame(part, schema=HEADER, orient="row").write_parquet(path)
        else:
            path.write_bytes((gzip.compress if kind == "csv.gz" else bytes)(as_csv(part).encode()))
    split = cleaned(folder, folder / "parts")
    assert split.path.read_bytes() == whole.path.read_bytes()
    assert split.funnel == whole.funnel
    assert (whole.funnel.rows_read, whole.funnel.trips_kept) == (95, 91)
