"""The whole pipeline: the sample month, a large month and year, coordinates, and the studies."""

import argparse
import calendar
import itertools
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import duckdb
from measure import fareplan, machine, running_server, table

from fareplan.sources.tlc.zones import BOROUGHS
from fareplan.sources.trip_file import SYNTHETIC_MARK

COLUMNS = "pickup_datetime, dropoff_datetime, PULocationID, DOLocationID, trip_miles"
# A synthetic month in the high-volume for-hire layout. A fifth of its trips stay in Brooklyn.
FOR_HIRE = """
COPY (
    WITH drawn AS (
        SELECT
            i % 5 = 0 AS inside,
            $first + to_seconds(i * $days * 86400 // $rows) AS pickup,
            round(exp(0.8 + 0.6 * (random() + random() + random() - 1.5) * 2), 2) AS miles,
            8 + 10 * random() AS mph,
            floor(61 * random() ** 2)::INTEGER + 1 AS one,
            floor(61 * random() ** 2)::INTEGER + 1 AS other
        FROM range($rows) AS counter (i)
    )
    SELECT
        'HV0003' AS hvfhs_license_num,
        pickup - INTERVAL 4 MINUTE AS request_datetime,
        pickup AS pickup_datetime,
        pickup + to_seconds(round(90 + miles / mph * 3600)) AS dropoff_datetime,
        if(inside, $brooklyn[one], $manhattan[one]) AS PULocationID,
        if(inside, $brooklyn[other], $manhattan[other]) AS DOLocationID,
        miles AS trip_miles,
        round(90 + miles / mph * 3600)::BIGINT AS trip_time,
        round(5 + 3 * miles, 2) AS base_passenger_fare,
        round(4 + 2 * miles * random(), 2) AS driver_pay
    FROM drawn
) TO $path (FORMAT parquet, KV_METADATA {MARK: 'generated for the benchmark'})
""".replace("MARK", SYNTHETIC_MARK)
BOOKINGS = """
CREATE TABLE bookings AS
SELECT
    'C' || floor(20000 * random() ** 2)::INTEGER AS customer_id,
    TIMESTAMP '2025-01-01' + to_seconds(i * 31 * 86400 // 1000000) AS start_time,
    1 + hash(i) % 1500 / 100 AS distance_km,
    start_time + to_seconds(round(300 + distance_km * 150)) AS end_time,
    round(52.4 + 0.199 * random(), 6) AS start_lat,
    round(13.3 + 0.199 * random(), 6) AS start_lon,
    round(52.4 + 0.199 * random(), 6) AS end_lat,
    round(13.3 + 0.199 * random(), 6) AS end_lon
FROM range(1000000) AS counter (i)
"""


def cold_and_unchanged(
    name: str, work: Path, env: dict[str, str], *arguments: object
) -> list[list[object]]:
    rows: list[list[object]] = []
    for state in ("cold", "unchanged"):
        run = fareplan("run", *arguments, "--workdir", work, env=env)
        rows.append([f"{name}, {state}", f"{run.seconds:.1f}", f"{run.peak_mb:.0f}"])
    return rows


def for_hire_month(path: Path, month: int) -> Path:
    """20 million rows, of which 4 million are kept."""
    zones = {name.lower(): list(map(int, BOROUGHS[name])) for name in ("Brooklyn", "Manhattan")}
    days = {"first": datetime(2025, month, 1), "days": calendar.monthrange(2025, month)[1]}
    with duckdb.connect(config={"threads": 1}) as db:
        db.execute(f"SET enable_progress_bar = false; SELECT setseed({0.5 / month})")
        db.execute(FOR_HIRE, {"rows": 20_000_000, "path": str(path), **zones, **days})
    time.sleep(2)  # a file written a moment ago is hashed again, in case it is still changing
    return path


def stage_seconds(folder: Path | str) -> str:
    stages = json.loads(Path(folder, "manifest.json").read_text())["stages"]
    return ", ".join(f"`{name}` {stage['seconds']:.1f}" for name, stage in stages.items())


def months(folder: Path, server: dict[str, str]) -> None:
    path = for_hire_month(folder / "fhvhv.parquet", 1)
    new_machine = {"XDG_CACHE_HOME": str(folder / "cache")}
    first = fareplan("run", "--workdir", folder / "first", env=new_machine)
    rows = [
        *cold_and_unchanged("Sample month", folder / "sample", server),
        ["The same on a machine's first server", f"{first.seconds:.1f}", f"{first.peak_mb:.0f}"],
        *cold_and_unchanged("The same on a temporary server", folder / "alone", new_machine),
        *cold_and_unchanged("20 million rows", folder / "large", server, "--trips", path),
    ]
    table("A month", ["Run", "Seconds", "Peak MB"], rows)
    with duckdb.connect() as db:
        started = time.perf_counter()
        db.execute(f"SELECT sum(hash({COLUMNS})) FROM read_parquet(?)", [str(path)]).fetchall()
    print(f"\nA bare scan of the five columns: {time.perf_counter() - started:.2f} s")
    print("The cold run's stages:", stage_seconds(min(folder.glob("large/outputs/2*"))))


def year(folder: Path, server: dict[str, str]) -> None:
    (trips := folder / "year").mkdir()
    with ThreadPoolExecutor(2) as pool:
        list(
            pool.map(lambda month: for_hire_month(trips / f"{month}.parquet", month), range(1, 13))
        )
    run = fareplan("run", "--trips", trips, "--workdir", folder / "year's work", env=server)
    cells = [f"{run.result['trips_kept']:,}", f"{run.seconds:.0f}", f"{run.peak_mb:.0f}"]
    table("Twelve such months, cold", ["Trips kept", "Seconds", "Peak MB"], [cells])
    print("\nIts stages:", stage_seconds(run.result["output_dir"]))


def coordinates(folder: Path, server: dict[str, str]) -> None:
    """The same synthetic million bookings, with zone ids and with coordinates."""
    shapes = folder / "zones.geojson"
    corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
    features = [
        {
            "properties": {"id": 16 * i + j},
            "geometry": {
                "type": "Polygon",
                "coordinates": [[(13.3 + (i + x) / 80, 52.4 + (j + y) / 80) for x, y in corners]],
            },
        }
        for i in range(16)
        for j in range(16)
    ]
    shapes.write_text(json.dumps({"features": features}))
    zone = "floor(({0}_lon - 13.3) * 80)::INT * 16 + floor(({0}_lat - 52.4) * 80)::INT AS {0}_zone"
    places = {
        "zones": f"{zone.format('start')}, {zone.format('end')}",
        "points": "COLUMNS('_lat|_lon')",
    }
    with duckdb.connect(config={"threads": 1}) as db:
        db.execute("SET enable_progress_bar = false; SELECT setseed(0.5)")
        db.execute(BOOKINGS)
        for name, columns in places.items():
            rows = f"SELECT COLUMNS('_id|_time|_km'), {columns} FROM bookings"
            db.execute(f"COPY ({rows}) TO ?", [str(folder / f"{name}.csv")])
    runs = {
        "Zone ids": ["zones.csv"],
        "Coordinates, into H3 cells": ["points.csv"],
        "Coordinates, into 256 polygons": ["points.csv", "--set", f"source.zone_shapes={shapes}"],
    }
    table_rows = []
    for name, (file, *more) in runs.items():
        run = fareplan(
            "run", "--trips", folder / file, *more, "--workdir", folder / name, env=server
        )
        stages = json.loads(Path(run.result["output_dir"], "manifest.json").read_text())["stages"]
        ingest = stages["ingest"]["seconds"]
        table_rows.append([name, f"{run.seconds:.1f}", f"{ingest:.1f}", f"{run.peak_mb:.0f}"])
    table(
        "A million synthetic bookings as CSV",
        ["", "Cold run, s", "`ingest`, s", "Peak MB"],
        table_rows,
    )
    with (folder / "points.csv").open() as whole, (folder / "month.csv").open("w") as part:
        part.writelines(itertools.islice(whole, 0, None, 33))
    seconds = fareplan("inspect", folder / "month.csv").seconds
    print(f"\n`fareplan inspect` on 30,000 of them: {seconds:.1f} s")


def studies(folder: Path, server: dict[str, str], trips: Path) -> None:
    rows = []
    for state in ("Cold", "Unchanged"):
        run = fareplan("study", "all", "--trips", trips, "--workdir", folder / "study", env=server)
        scenarios = [s for study in run.result["studies"].values() for s in study]
        solved = sum(not scenario["cached"] for scenario in scenarios)
        proven = sum(scenario["status"] == "optimal" for scenario in scenarios)
        rows.append(
            [state, f"{run.seconds:.1f}", f"{run.peak_mb:.0f}", len(scenarios), solved, proven]
        )
    header = ["Run", "Seconds", "Peak MB", "Scenarios", "Not from the cache", "Proven optimal"]
    table(f"`study all` on {trips.name}", header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study-trips", type=Path, help="a trip file; without it, no studies")
    parser.add_argument("--only", choices=["months", "year", "coordinates", "studies"])
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch) / "serve") as env:
        if arguments.only in (None, "months"):
            months(Path(scratch), env)
        if arguments.only in (None, "year"):
            year(Path(scratch), env)
        if arguments.only in (None, "coordinates"):
            coordinates(Path(scratch), env)
        if arguments.only in (None, "studies") and arguments.study_trips:
            studies(Path(scratch), env, arguments.study_trips)


if __name__ == "__main__":
    main()
