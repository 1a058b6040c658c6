"""The ways in which an operator's export differs from a list of trips."""

import gzip
import json
import zipfile
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import h3
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fareplan.errors import InputError
from support.library import cleaned
from support.logs import HEADER, STATIONS, as_csv, bookings, read, save, trips_of

ROWS = bookings(150)
NUMBERED = [[*row, f"R{n:04}"] for n, row in enumerate(ROWS)]
TOKYO = ZoneInfo("Asia/Tokyo")


def run_on(tmp_path, rows, header, *overrides, **options):
    return cleaned(tmp_path, save(tmp_path / "log.csv", rows, header=header, **options), *overrides)


def dropped(run):
    return {rule: rows for rule, rows in run.funnel.dropped.items() if rows}


def warnings(run):
    return " ".join([*run.funnel.warnings, *(w for file in run.summaries for w in file.warnings)])


def rounded(moment, seconds, nearest=False):
    past = (moment.minute * 60 + moment.second + nearest * seconds // 2) % seconds
    return moment + timedelta(seconds=nearest * seconds // 2 - past)


def test_the_parts_of_a_bill_are_one_trip_with_its_whole_amount(tmp_path):
    parts = [[*row[:5], "", row[6], "2,50 €"] for row in NUMBERED]
    parts += [[*row, "1.000,25 €"] for row in NUMBERED]
    run = run_on(tmp_path, parts, [*HEADER, "Reservierungsnr.", "Betrag"])
    assert (read(run), dropped(run)) == (trips_of(ROWS), {"same_booking": 150})
    assert set(run.trips["amount"]) == {1002.75}


def test_a_total_that_every_row_repeats_counts_once(tmp_path):
    rows = [[*row, 7.5, "Plus"] for row in NUMBERED] * 3
    run = run_on(
        tmp_path,
        rows,
        [*HEADER, "x", "y", "z"],
        "source.columns={booking='x', amount='y', plan='z'}",
    )
    assert read(run) == trips_of(ROWS)
    assert run.trips.select("amount", "plan").unique().rows() == [(7.5, "Plus")]


def test_an_id_whose_repeats_start_at_other_times_merges_nothing(tmp_path):
    rows = [*ROWS, ROWS[0]]  # two cars for one outing
    run = run_on(
        tmp_path, [[*row, f"O{n % 150 // 3}"] for n, row in enumerate(rows)], [*HEADER, "order_id"]
    )
    assert read(run) == trips_of(rows)


def test_rows_that_repeat_without_an_id_get_a_warning(tmp_path):
    assert "name its id in 'source.columns.booking'" in warnings(
        run_on(tmp_path, ROWS + ROWS[:40], HEADER)
    )


def test_one_booking_in_two_exports_is_one_trip_and_two_counters_are_not(tmp_path):
    header, corrected = [*HEADER, "trip_id"], [*NUMBERED[70][:3], "Moved", *NUMBERED[70][4:]]
    save(tmp_path / "in" / "a.csv", NUMBERED, header=header)
    save(tmp_path / "in" / "b.csv", [corrected], header=header, stamp=lambda m: rounded(m, 60))
    other_city = [[*row, f"R{n:04}"] for n, row in enumerate(bookings(150, seed=1))]
    save(tmp_path / "in" / "c.csv", other_city, header=header)
    run = cleaned(tmp_path, tmp_path / "in")
    assert read(run) == trips_of([*ROWS, *(row[:6] for row in other_city)])


def test_two_busy_fleets_with_rounded_times_are_not_taken_for_each_other(tmp_path):
    for seed in (1, 2):
        rows = [
            [a.replace(day=1), a.replace(day=1) + (b - a), "A", "A", km]
            for _, a, b, _, _, km in bookings(1500, seed)
        ]
        save(
            tmp_path / "in" / f"{seed}.csv",
            rows,
            header=HEADER[1:],
            stamp=lambda m: rounded(m, 900),
        )
    assert (
        cleaned(tmp_path, tmp_path / "in", "cleaning.rules=paper").funnel.dropped["repeated"] == 0
    )


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 99),
    with_ids=st.sampled_from([(), ("customer",), ("customer", "booking")]),
    extracts=st.lists(
        st.tuples(
            st.integers(0, 90), st.integers(5, 60), st.sampled_from([1, 60, 300]), st.booleans()
        ),
        max_size=2,
    ),
    cut=st.integers(10, 80),
    overlap=st.integers(0, 9),
    cancelled=st.integers(0, 60),
)
def test_overlapping_exports_of_any_precision_and_cancellations_change_nothing(
    tmp_path_factory, seed, with_ids, extracts, cut, overlap, cancelled
):
    rows = sorted(bookings(100, seed), key=lambda row: row[1])
    rows = [[*row, f"B{n}", "done"] for n, row in enumerate(rows)]
    header, folder = [*HEADER, "Booking", "Outcome"], tmp_path_factory.mktemp("exports")
    ignored = [
        f'source.columns.{role}=""' for role in ("customer", "booking") if role not in with_ids
    ]
    whole = cleaned(folder, save(folder / "whole.csv", rows, header=header), *ignored)

    never = [[*row, f"C{n}", "No-Show"] for n, row in enumerate(bookings(cancelled, seed, month=3))]
    never = [[row[0], "", "", *row[3:]] if n % 2 else row for n, row in enumerate(never)]
    save(folder / "in" / "m.csv", rows[: cut + overlap] + never, header=header)
    save(folder / "in" / "n.csv", rows[cut:], header=header)
    for name, (first, count, step, nearest) in zip("az", extracts, strict=False):
        inside = rows[first : first + count]
        spell = lambda m, s=step, n=nearest: rounded(m, s, n)  # noqa: E731
        save(folder / "in" / f"{name}.csv", inside, header=header, stamp=spell)
    split = cleaned(folder, folder / "in", *ignored)
    assert read(split) == read(whole)
    assert (split.extent, split.funnel.dropped["cancelled"]) == (whole.extent, cancelled)


def test_a_coarser_export_that_goes_on_later_adds_only_its_new_trips(tmp_path):
    rows = sorted(ROWS, key=lambda row: row[1])
    save(
        tmp_path / "in" / "a.csv",
        rows[97:],
        stamp=lambda m: f"{rounded(m, 60, True):%d.%m.%Y %H:%M}",
    )
    save(tmp_path / "in" / "b.csv", rows[:100])
    run = cleaned(tmp_path, tmp_path / "in")
    assert (run.funnel.trips_kept, dropped(run)) == (150, {"repeated": 3})
    assert set(trips_of(rows[:100])) <= set(read(run))


def minutes(run):
    return sorted(run.trips["duration_min"].round(2))


EXACT = sorted(round((end - start).seconds / 60, 2) for _, start, end, *_ in ROWS)


@pytest.mark.parametrize(
    ("title", "seconds"), [("Fahrzeit [s]", 1), ("trip_duration", 1), ("duration_ms", 1e-3)]
)
@pytest.mark.parametrize(("step", "nearest"), [(900, True), (3600, False)])
def test_an_exact_duration_beats_rounded_stamps(title, seconds, step, nearest, tmp_path):
    rows = [[*row, round((row[2] - row[1]).seconds / seconds)] for row in ROWS]
    run = run_on(tmp_path, rows, [*HEADER, title], stamp=lambda m: rounded(m, step, nearest))
    assert minutes(run) == EXACT
    assert title not in warnings(run)  # they differ only by the stamps' rounding


def test_exact_stamps_beat_a_duration_that_is_something_else_and_that_is_said(tmp_path):
    rows = [[*row, (row[2] - row[1]).seconds // 120] for row in ROWS]
    run = run_on(tmp_path, rows, [*HEADER, "driving_minutes"])
    assert (minutes(run), "The times are used" in warnings(run)) == (EXACT, True)
    named = run_on(
        tmp_path, rows, [*HEADER, "driving_minutes"], "source.columns.duration=driving_minutes"
    )
    assert minutes(named) == sorted(row[-1] for row in rows)


@pytest.mark.parametrize(
    ("title", "spell"),
    [
        ("Hours", lambda span: round(span / timedelta(hours=1))),
        ("Dauer", lambda span: f"{span // timedelta(hours=1)}:{span.seconds // 60 % 60:02}"),
        ("Duration", lambda span: f"{span.days}.{str(span).split()[-1].zfill(8)}"),
    ],
)
def test_an_end_without_a_date_keeps_its_whole_days(title, spell, tmp_path):
    long = [[who, a, b + timedelta(n % 4), *rest] for n, (who, a, b, *rest) in enumerate(ROWS)]
    rows = [[who, a, b.time(), *rest, spell(b - a)] for who, a, b, *rest in long]
    assert read(run_on(tmp_path, rows, [*HEADER, title])) == trips_of(long)
    assert "under 24 hours" in warnings(run_on(tmp_path, [row[:6] for row in rows], HEADER))


@pytest.mark.parametrize(
    ("title", "done", "not_done"),
    [
        ("State", ["FINISHED", "not cancelled", ""], ["CANCELED_BY_USER", "expired", "NO_SHOW"]),
        ("Statut", ["Terminée"], ["Annulée", "Expirée"]),
        ("Cancellation", ["Completed"], ["Cancelled"]),
        ("cancel_reason", [""], ["weather", "cancelled by us"]),
        ("Buchungsart", ["Normal"], ["Storno"]),
        ("is_cancelled", ["FALSE", "0", "NULL"], ["TRUE", "1"]),
        ("Storniert am", ["", "0000-00-00 00:00"], ["2025-01-30 10:00"]),
    ],
)
def test_bookings_that_never_became_trips(title, done, not_done, tmp_path):
    rows = [[*row, done[n % len(done)]] for n, row in enumerate(ROWS)]
    rows += [
        [who, start, "", *zones, "", not_done[n % len(not_done)]]
        for n, (who, start, _, *zones, _) in enumerate(ROWS)
    ]
    run = run_on(tmp_path, rows, [*HEADER, title])
    assert (read(run), dropped(run)) == (trips_of(ROWS), {"cancelled": 150})


def test_keep_and_drop_on_any_column_in_any_case(tmp_path):
    extra = [(" porto ", "7.0"), ("PORTO", "NA"), ("Porto", "9"), ("Braga", "7")]
    rows = [[*row, *extra[n % 4]] for n, row in enumerate(ROWS[:148])]
    frame = pl.DataFrame(rows, schema=[*HEADER, "Fleet name", "it's use"], orient="row")
    frame.write_parquet(tmp_path / "log.parquet")
    filters = ("source.keep={ FLEET_NAME = 'Porto' }", "source.drop={ \"it's use\" = [7, ''] }")
    run = cleaned(tmp_path, tmp_path / "log.parquet", *filters)
    assert (read(run), dropped(run)) == (
        trips_of(ROWS[2:148:4]),
        {"source_keep": 37, "source_drop": 74},
    )
    assert "drops nothing" in warnings(
        cleaned(tmp_path, tmp_path / "log.parquet", "source.drop.Fleet name=Port")
    )
    with pytest.raises(InputError, match=r"no column 'Flete name'.*source\.keep.*Did you mean"):
        cleaned(tmp_path, tmp_path / "log.parquet", "source.keep.Flete name=Porto")
    with pytest.raises(InputError, match=r"No trips are left.*source\.keep"):
        cleaned(tmp_path, tmp_path / "log.parquet", "source.keep.Fleet name=Faro")


def test_words_for_missing_are_missing(tmp_path):
    words = ["NA", " n/a ", "\\N", "(null)", "-", "#N/A", "None"]
    rows = [[word, *row[1:]] for word, row in zip(words, ROWS[::20], strict=False)]
    rows += [[*row[:3], word, *row[4:]] for word, row in zip(words, ROWS[1::20], strict=False)]
    run = run_on(tmp_path, rows + ROWS, HEADER)
    assert (read(run), dropped(run)) == (trips_of(ROWS), {"no_customer": 7, "no_zone": 7})


def test_ids_that_a_spreadsheet_respelled_are_one(tmp_path):
    as_typed = bookings(150, stations=["0041", "12.50", "7", "A07"])
    as_typed = [[row[0].removeprefix("member-"), *row[1:]] for row in as_typed]
    numbers = {"0041": "41", "12.50": "12.5", "7": "7.0"}
    respelled = [
        [int(who), a, b, numbers.get(o, o), numbers.get(d, d), km]
        for who, a, b, o, d, km in as_typed
    ]
    save(tmp_path / "in" / "a.csv", as_typed[:100])
    save(tmp_path / "in" / "b.csv", respelled[80:])
    (tmp_path / "zones.csv").write_text(
        "id,borough\n41,Centre\n12.5,Centre\n007,Centre\nA07,Centre"
    )
    run = cleaned(
        tmp_path,
        tmp_path / "in",
        f"source.zone_lookup={tmp_path / 'zones.csv'}",
        "source.area=Centre",
    )
    assert [trip[1:] for trip in sorted(read(run), key=lambda trip: trip[1])] == [
        trip[1:] for trip in sorted(trips_of(as_typed), key=lambda trip: trip[1])
    ]
    assert run.trips["customer"].n_unique() == len({row[0] for row in as_typed})
    assert "one zone: 12.5 is 12.50, 41 is 0041." in warnings(run)


def test_full_width_digits_are_digits(tmp_path):
    rows = bookings(150, stations=["駅1", "22"])
    wide = str.maketrans("0123456789.:-m ", "０１２３４５６７８９．：－ｍ\u3000")
    text = as_csv(rows[:75]) + as_csv(rows[75:]).partition("\n")[2].translate(wide)
    (tmp_path / "log.csv").write_text(text, "utf-8")
    assert read(cleaned(tmp_path, tmp_path / "log.csv")) == trips_of(rows)


def test_bare_stamps_in_another_zone(tmp_path):
    def in_denver(moment):
        return (
            moment.replace(tzinfo=TOKYO).astimezone(ZoneInfo("America/Denver")).replace(tzinfo=None)
        )

    zones = ("source.stamps_in=America/Denver", "source.timezone=Asia/Tokyo")
    assert read(run_on(tmp_path, ROWS, HEADER, *zones, stamp=in_denver)) == trips_of(ROWS)
    with pytest.raises(InputError, match=r"in America/Denver.*source\.timezone"):
        run_on(tmp_path, ROWS, HEADER, zones[0])


def test_tlcs_layout_in_snake_case_is_still_miles_in_new_york(tmp_path):
    header = ["vendor_id", "pickup_datetime", "dropoff_datetime", "pickup_location_id"]
    header += ["dropoff_location_id", "trip_distance", "rate_code_id"]
    rows = [[2, a, b, 97 if n % 3 else 4, 181, 1.0, 1] for n, (_, a, b, *_) in enumerate(ROWS)]
    run = run_on(tmp_path, rows, header)
    assert (run.extent.area, run.funnel.trips_kept, run.funnel.mean_km) == ("Brooklyn", 100, 1.609)


PLACES = dict(
    zip(STATIONS, [(35.68, 139.76), (35.69, 139.70), (35.63, 139.74), (35.71, 139.81)], strict=True)
)


def in_cells(rows, resolution=8):
    cell = {name: h3.latlng_to_cell(*point, resolution) for name, point in PLACES.items()}
    return [[who, a, b, cell[o], cell[d], km] for who, a, b, o, d, km in rows]


@pytest.mark.parametrize(
    ("titles", "spell"),
    [
        (["Breitengrad {}", "Längengrad {}"], lambda lat, lon: [str(lat).replace(".", ","), lon]),
        (["{} position"], lambda lat, lon: [f"POINT({lon} {lat})"]),
        (["{} location"], lambda lat, lon: [f"{lat}, {lon}"]),
    ],
)
def test_coordinates_fall_into_h3_cells(titles, spell, tmp_path):
    header = [
        *HEADER[:3],
        *(title.format(side) for side in ("Start", "Ziel") for title in titles),
        "km",
    ]
    rows = [[*row[:3], *spell(*PLACES[row[3]]), *spell(*PLACES[row[4]]), row[5]] for row in ROWS]
    no_fix = [*ROWS[0][:3], *spell(0.0, 0.0), *spell(0.0, 0.0), 1.0]
    run = run_on(tmp_path, [*rows, no_fix], header, "source.h3_resolution=7")
    assert (read(run), dropped(run)) == (trips_of(in_cells(ROWS, 7)), {"no_zone": 1})


def test_coordinates_fall_into_the_smallest_polygon_that_holds_them(tmp_path):
    def zone(name, lat, lon, size):
        ring = [
            (lon + x * size, lat + y * size)
            for x, y in [(-1, -1), (1, -1), (1, 1), (-1, 1), (-1, -1)]
        ]
        return {
            "properties": {"name": name},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    zones = [zone(name, *PLACES[name], 0.005) for name in STATIONS[1:]]
    zones.insert(1, zone(STATIONS[0], 35.7, 139.7, 1))
    (tmp_path / "zones.geojson").write_text(json.dumps({"features": zones}))
    rows = [[*row[:3], *PLACES[row[3]], *PLACES[row[4]], row[5]] for row in ROWS]
    header = [*HEADER[:3], "from_lat", "from_lon", "to_lat", "to_lon", "km"]
    run = run_on(tmp_path, rows, header, f"source.zone_shapes={tmp_path / 'zones.geojson'}")
    assert read(run) == trips_of(ROWS)


def mds_trip(number, row):
    _, start, end, origin, destination, km = row
    moments = [
        int(moment.replace(tzinfo=TOKYO).astimezone(UTC).timestamp() * 1000)
        for moment in (start, end)
    ]
    places = [
        dict(zip(("lat", "lng"), PLACES[name], strict=True)) for name in (origin, destination)
    ]
    names = ("start_time", "end_time", "start_location", "end_location")
    return dict(zip(names, moments + places, strict=True)) | {
        "trip_id": f"id-{number}",
        "trip_type": ["rider" if number else "rebalance"],
        "duration": (end - start).seconds,
        "distance": round(km * 1000),
        "actual_cost": 1234,
    }


@pytest.mark.parametrize("packed", [False, True])
def test_mds_with_a_file_for_each_hour(packed, tmp_path):
    hours = {f"2025-02-{day:02}T03": [] for day in range(1, 29)}
    for number, row in enumerate(ROWS):
        hours.setdefault(f"{row[1]:%Y-%m-%dT%H}", []).append(mds_trip(number, row))
    files = {
        f"{hour}.json": json.dumps({"version": "2.0.0", "trips": trips})
        for hour, trips in hours.items()
    }
    files["provider.json"] = '{"name": "not trips"}'
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
            (tmp_path / "in" / name).write_text(text)
    source = tmp_path / ("feed.zip" if packed else "in")
    run = cleaned(tmp_path, source, "source.timezone=Asia/Tokyo")
    assert read(run) == trips_of([[None, *row[1:]] for row in in_cells(ROWS)[1:]])
    assert (len(run.summaries), set(run.trips["amount"])) == (1, {12.34})
    assert 'trip_type = ["rebalance"]' in warnings(run)
    without = cleaned(
        tmp_path, source, "source.timezone=Asia/Tokyo", "source.drop.trip_type=rebalance"
    )
    assert dropped(without) == {"source_drop": 1}


def test_an_archive_with_parts_of_any_format_and_other_things(tmp_path):
    pl.DataFrame(ROWS[90:], schema=HEADER, orient="row").write_parquet(tmp_path / "late.parquet")
    with zipfile.ZipFile(tmp_path / "inner.zip", "w") as inner:
        inner.write(tmp_path / "late.parquet", "../late.parquet")
    (tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in" / "Export.ZIP", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("2025/early.csv", as_csv(ROWS[:100], delimiter=";").encode("utf-16"))
        archive.write(tmp_path / "inner.zip", "2025/more.zip")
        archive.writestr("stations.csv", "id,name,online_date\n1,Bolhão,2020-01-01 10:00\n")
        archive.writestr("LICENCE.txt", "Start here, and end there.")
    with zipfile.ZipFile(tmp_path / "in" / "prices.zip", "w") as unrelated:
        unrelated.writestr("prices.csv", "sku,price\n1,2\n")
    run = cleaned(tmp_path, tmp_path / "in")
    assert (read(run), dropped(run)) == (trips_of(ROWS), {"repeated": 10})
    assert "not trip data: LICENCE.txt, stations.csv." in warnings(run)


@pytest.mark.parametrize("name", ["big.zip", "big.csv.gz"])
def test_what_unpacks_past_the_limit_is_refused(name, tmp_path):
    content = (as_csv(ROWS) + "\n" * 9_000_000).encode()
    (tmp_path / "big.csv.gz").write_bytes(gzip.compress(content))
    with zipfile.ZipFile(tmp_path / "big.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("trips.csv", content)
    with pytest.raises(InputError, match=r"limit of 0\.001 GB.*source\.max_unpacked_gb"):
        cleaned(tmp_path, tmp_path / name, "source.max_unpacked_gb=0.001")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.zip", b"PK\x03\x04" + bytes(99), "archive is cut off"),
        ("a.zip", b"PK\x05\x06" + bytes(18), "holds no trips"),
        ("a.json", b'{"trips": [{"start_time": 1', "not valid JSON"),
        ("a.json", b'{"stations": []}', "this JSON holds no trips"),
        ("a.csv", as_csv(ROWS).partition("\n")[2].encode(), "has no header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=message) as refusal:
        cleaned(tmp_path, tmp_path / name)
    assert "member-" not in str(refusal.value)
