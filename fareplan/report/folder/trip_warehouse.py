"""The tables of `warehouse.duckdb` with a row for each trip. They are built once, and cached."""

import shutil
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.store.artifacts import Store, digest
from fareplan.store.database import Connect, Database, open_databases
from fareplan.store.fingerprint import code_of

_PART = 5 * 122_880  # trips: the five row groups that DuckDB writes at a time


def attach_warehouse(db: Database, path: Path) -> None:
    # Most analysts' tools embed DuckDB 1.x, which cannot open the newer format.
    quoted = str(path).replace("'", "''")
    db.rows(f"ATTACH '{quoted}' AS warehouse (TYPE duckdb, STORAGE_VERSION 'v1.0.0')")


@contextmanager
def trips_table_meanwhile(
    path: Path,
    files: Mapping[str, Path],
    store: Store,
    connect: Connect,
    scratch: Path,
    today: Sequence[str] = (),
) -> Iterator[None]:
    """The database is at `path` when the block ends. DuckDB builds it while Python draws.

    `files` are the stages' results that `warehouse_trips.sql` reads, named by their hashes.
    If `trip_fares` is among them there is a table of bills too, which names the plans of `today`.
    """
    contents = {view: file.name for view, file in files.items()}
    names = list(today) if "trip_fares" in files else []
    key = f"warehouse-{digest([contents, names, code_of(__name__)])}"

    def build(new: Path) -> None:
        store.require_intact(files.values())
        with connect() as db:
            db.attach(**files)
            db.set(trip_type_names=list(TRIP_TYPES))
            attach_warehouse(db, new)
            _fill(db)
            if names:
                db.set(plan_names=names)
                db.run("warehouse_bills.sql")
            db.rows("CHECKPOINT warehouse")
            db.rows("DETACH warehouse")

    with ThreadPoolExecutor(1) as beside:
        copying = beside.submit(
            lambda: shutil.copyfile(store.made_once(key, "trips.duckdb", build, scratch), path)
        )
        try:
            yield
            copying.result()
        except BaseException:
            open_databases.interrupt()
            raise


def _fill(db: Database) -> None:
    """A join by position keeps to one thread, so two parts are written at once."""
    db.join_as_written()
    db.run("warehouse_trips.sql")
    db.rows("CREATE TABLE warehouse.trips AS FROM warehouse_trips(0, 0)")
    ((trips,),) = db.rows("SELECT count(*) FROM clean_trips")
    insert = "INSERT INTO warehouse.trips FROM warehouse_trips({}, {})"
    parts = [insert.format(done + 1, done + _PART) for done in range(0, trips, _PART)]
    if db.threads > 1 and len(parts) > 1:
        with db.twin() as twin:
            while len(parts) > 1:
                first, second, *parts = parts
                twin.rows("BEGIN")
                with twin.meanwhile(partial(twin.rows, second)):
                    db.rows(first)
                twin.rows("COMMIT")
    for part in parts:
        db.rows(part)
