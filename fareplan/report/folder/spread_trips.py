"""Trips from all over the log, on which the GBFS feed is checked. They are picked once."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fareplan.pricing.billing.trips import Trips
from fareplan.report.folder.gbfs import MOST_TRIPS_FOR_THE_FEED
from fareplan.store.artifacts import Store, digest
from fareplan.store.database import Connect
from fareplan.store.fingerprint import code_of


def spread_trips(files: Mapping[str, Path], store: Store, connect: Connect, scratch: Path) -> Trips:
    """`files` are the stages' results, named by their hashes."""
    files = {view: files[view] for view in ("clean_trips", "trip_types")}
    key = f"spread-{digest([[file.name for file in files.values()], code_of(__name__)])}"

    def pick(path: Path) -> None:
        store.require_intact(files.values())
        with connect() as db:
            db.attach(**files)
            db.set(most_trips=MOST_TRIPS_FOR_THE_FEED)
            db.run("spread_trips.sql")
            columns = db.connection.execute("FROM spread_trips").fetchnumpy()
        np.save(path, np.array([*columns.values()], float))

    return Trips.of(*np.load(store.made_once(key, "trips.npy", pick, scratch)))
