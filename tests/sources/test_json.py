"""Trips as JSON: plain lists, lines, and the Mobility Data Specification."""

import bz2
import gzip
import json
import lzma
import zipfile
from datetime import UTC, timedelta

import pytest

from fareplan.errors import InputError
from fareplan.settings.load import changed, load_settings
from fareplan.sources.discovery import own_trip_files
from fareplan.store.workdir import Workdir
from support.library import cleaned
from support.logs import HEADER, as_csv, bookings, read, trips_of

ROWS = bookings(60)
RECORDS = [json.loads(json.dumps(dict(zip(HEADER, r, strict=True)), default=str)) for r in ROWS]
LINES = "".join(json.dumps(record, ensure_ascii=False) + "\r\n" for record in RECORDS)
NESTED = [
    {
        "customer": {"id": who},
        "start": {"time": {"$date": str(start)}, "station": origin},
        "end": {"time": {"$date": str(end)}, "station": destination},
        "distance_km": km,
        "items": [{"kind": "time"}],
    }
    | ({"note": 'late,\n"very"'} if at == 30 else {})
    for at, (who, start, end, origin, destination, km) in enumerate(ROWS)
]
SAVED = {
    "a.jsonl": LINES.encode("utf-8-sig"),
    "a.ndjson.gz": gzip.compress(LINES.encode()),
    "a.jsonl.xz": lzma.compress(LINES.encode("utf-16")),
    "a.csv.bz2": bz2.compress(as_csv(ROWS).encode()),
    "windows.json": LINES.encode("cp1252"),
    "list.json": json.dumps(RECORDS, indent=1).encode(),
    "wrapped.json": json.dumps({"links": [], "result": {"Fahrten": RECORDS}}).encode(),
    "pages.json": "\n".join(json.dumps({"data": RECORDS[n::2]}) for n in (0, 1)).encode(),
    "nested.jsonl": "\n".join(map(json.dumps, NESTED)).encode(),
    "misnamed.parquet": as_csv(ROWS).encode(),
}
FAILURES = {
    "mds.json": '{"error": "internal_error", "error_details": ["trips"]}',
    "with a list.json": '{"error": "timeout", "trips": []}',
    "errors.json": '{"errors": [{"status": 503, "timestamp": "2025-02-17T08:00:00Z"}]}',
    "gateway.json": '{"message": "Too Many Requests"}',
    "page.json": "<html><body>502 Bad Gateway</body></html>",
    "text.json": "upstream connect error",
}


@pytest.mark.parametrize("name", SAVED)
def test_each_way_is_found_in_a_folder_and_gives_the_same_trips(name, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / name).write_bytes(SAVED[name])
    assert read(cleaned(tmp_path, tmp_path / "in")) == trips_of(ROWS)


def test_two_exports_that_overlap_are_compared_in_an_archive_too(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("early.json", json.dumps(RECORDS[:40]))
        archive.writestr("late.jsonl", "\n".join(map(json.dumps, RECORDS[30:])))
    assert read(cleaned(tmp_path, tmp_path / "a.zip")) == trips_of(ROWS)


def test_a_broken_line_is_named_without_its_customer(tmp_path):
    (tmp_path / "a.jsonl").write_text(LINES[:-30], "utf-8")
    with pytest.raises(InputError, match="not valid JSON in line 60") as refusal:
        cleaned(tmp_path, tmp_path / "a.jsonl")
    assert "member-" not in str(refusal.value)


def trip(number, start, minutes=10, lat=52.5, **more):
    begins = int(start.replace(tzinfo=UTC).timestamp() * 1000)
    return {
        "provider_id": "p",
        "device_id": "car",
        "trip_id": f"t{number}",
        "start_time": begins,
        "end_time": begins + minutes * 60_000,
        "start_location": {"lat": lat, "lng": 13.4},
        "end_location": {"lat": lat + 0.1, "lng": 13.4},
        "duration": minutes * 60,
        "distance": 2000,
    } | more


def feed(folder, files, *overrides):
    (folder / "in").mkdir(exist_ok=True)
    for name, trips in files.items():
        (folder / "in" / name).write_text(json.dumps({"version": "2.0.0", "trips": trips}))
    return cleaned(folder, folder / "in", "source.timezone=UTC", *overrides)


def test_a_journey_is_one_rental_across_files_and_without_its_delivery(tmp_path):
    files = {"2025-02.json": [], "2025-03.json": []}
    for n, (_, start, *_) in enumerate(ROWS):
        own = {"journey_id": f"j{n}", "trip_type": ["private"], "actual_cost": 150}
        delivery = own | {"trip_type": ["reservation"]}
        back = trip(f"{n}b", start + timedelta(hours=3), lat=52.6, **own)
        files["2025-02.json"] += [back, trip(n, start - timedelta(hours=1), **delivery)]
        files["2025-03.json"] += [trip(f"{n}a", start, **own), back]
    run = feed(tmp_path, files)
    whole = feed(
        tmp_path,
        {name: [] for name in files}
        | {
            "a.json": [
                trip(
                    n,
                    row[1],
                    190,
                    distance=4000,
                    actual_cost=300,
                    end_location=back["end_location"],
                )
                for n, row in enumerate(ROWS)
            ]
        },
    )
    assert read(run) == read(whole)
    assert run.trips.select("duration_min", "distance_km", "amount").unique().rows() == [
        (190, 4, 3)
    ]
    assert run.funnel.dropped["source_drop"] == len(ROWS)


def test_trips_without_a_customer_are_left_out_unless_they_are_asked_for(tmp_path):
    kinds = ["private", "empty", "reservation", "private"]
    files = {"a.json": [trip(n, row[1], trip_type=kinds[n % 4]) for n, row in enumerate(ROWS)]}
    run = feed(tmp_path, files)
    assert run.funnel.trips_kept == 30
    assert '["empty", "reservation"]' in " ".join(run.summaries[0].warnings)
    kept = feed(tmp_path, files, 'source.keep.trip_type=["private", "empty"]')
    assert kept.funnel.trips_kept == 45


@pytest.mark.parametrize(
    ("currency", "amount"), [("JPY", 1234), ("isk", 1234), ("KWD", 1.234), (None, 12.34)]
)
def test_costs_are_in_the_smallest_unit_of_their_currency(currency, amount, tmp_path):
    trips = [trip(n, row[1], currency=currency, actual_cost=1234) for n, row in enumerate(ROWS)]
    assert set(feed(tmp_path, {"a.json": trips}).trips["amount"]) == {amount}


def test_an_earlier_version_has_a_route(tmp_path):
    route = {"features": [{"geometry": {"coordinates": [13.4, lat]}} for lat in (52.5, 1, 52.6)]}
    trips = [trip(n, row[1]) for n, row in enumerate(ROWS)]
    older = [
        {key: each[key] for key in ("provider_id", "trip_id", "start_time", "end_time")}
        | {"route": route, "trip_duration": 600, "trip_distance": 2000}
        for each in trips
    ]
    assert read(feed(tmp_path, {"a.json": older})) == read(feed(tmp_path, {"a.json": trips}))


@pytest.mark.parametrize("given", ["folder", "glob", "names", "zip"])
def test_every_file_that_is_passed_over_is_named(given, tmp_path):
    trips = json.dumps({"trips": [trip(n, row[1]) for n, row in enumerate(ROWS)]})
    files = FAILURES | {"trips.json": trips, "quiet.json": '{"trips": []}', "blank.json": ""}
    others = {"trips.7z": "7z", "_old.csv": "a,b", ".DS_Store": "", "_SUCCESS": ""}
    (folder := tmp_path / "in").mkdir()
    with zipfile.ZipFile(tmp_path / "in.zip", "w") as archive:
        for name, text in (files | others).items():
            (folder / name).write_text(text)
            archive.writestr(name, text)
    sources = {
        "folder": [folder],
        "glob": [folder / "*.json"],
        "names": [folder / name for name in files],
        "zip": [tmp_path / "in.zip"],
    }[given]
    run = cleaned(tmp_path, sources, "source.timezone=UTC")
    said = list(run.summaries[0].warnings)
    settings = changed(load_settings(None, ()), {"source.trips": list(map(str, sources))})
    own_trip_files(settings, Workdir.at(tmp_path / "work"), said.append)
    named = {name for name in files | others if name in " ".join(said)}
    assert named == {*FAILURES, *(["trips.7z", "_old.csv"] if given in ("folder", "zip") else [])}
    assert run.funnel.trips_kept == len(ROWS)
