"""Trips from all over the log, on which the GBFS feed is checked. They are picked once."""

import tempfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from fareplan.pricing.trips import Trips
from fareplan.report.folder.gbfs import MOST_TRIPS_FOR_THE_FEED
from fareplan.store.artifacts import Store, digest
from fareplan.store.database import Connect
from fareplan.store.fingerprint import code_of


def spread_trips(files: Mapping[str, Path], store: Store, connect: Connect) -> Trips:
    """`files` are the stages' results, named by their hashes."""
    files = {view: files[view] for view in ("clean_trips", "trip_types")}
    key = f"spread-{digest([[file.name for file in files.values()], code_of(__name__)])}"
    stored = store.get(key)
    if stored is None:
        store.require_intact(files.values())
        with connect() as db, tempfile.TemporaryDirectory(dir=db.scratch) as folder:
            db.attach(**files)
            db.set(most_trips=MOST_TRIPS_FOR_THE_FEED)
            db.run("spread_trips.sql")
            columns = db.connection.execute("FROM spread_trips").fetchnumpy()
            np.save(Path(folder, "trips.npy"), np.array([*columns.values()], float))
            stored = store.put(key, Path(folder))
    store.mark_used(key)
    store.require_intact([file := store.path(stored, "trips.npy")])
    return Trips.of(*np.load(file))
