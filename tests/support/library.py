"""The demand stages called straight from the library, without Prefect or the cache."""

import os
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from fareplan.demand.assignment import assign_customers
from fareplan.demand.betas import Betas, recipe_betas
from fareplan.demand.classification import classify_trips
from fareplan.demand.cleaning import clean_trips
from fareplan.demand.parameters import estimate_demand
from fareplan.demand.problem import pricing_problem
from fareplan.demand.segmentation import segment_customers
from fareplan.settings.load import load_settings
from fareplan.sources.discovery import find_trip_files
from fareplan.sources.ingest import ingest_file
from fareplan.store.database import database


def shared(*parts):
    """A path in the folder of real files, which is not part of the repository."""
    root = os.environ.get("FAREPLAN_TEST_DATA")
    if not root:
        pytest.skip("FAREPLAN_TEST_DATA does not name the folder with the real trip files")
    return Path(root, *parts)


def cleaned(folder, sources, *overrides):
    """Ingest and clean into a new folder under `folder`."""
    settings = load_settings(None, overrides)
    out = Path(folder) / f"_work{len(list(Path(folder).glob('_work*')))}"
    out.mkdir()
    sources = sources if isinstance(sources, list) else [sources]
    files = []
    for index, path in enumerate(find_trip_files([str(source) for source in sources])):
        trips = out / f"{index}.parquet"
        with connect(settings) as db:
            summary = ingest_file(db, path, settings.source, trips, out / f"{index}.csv")
        files.append((trips, summary))
    lookup = Path(settings.source.zone_lookup) if settings.source.zone_lookup else None
    path = out / "trips.parquet"
    with connect(settings) as db:
        extent, funnel = clean_trips(db, files, settings.source, settings.cleaning, lookup, path)
    assert funnel.trips_kept + sum(funnel.dropped.values()) == funnel.rows_read
    return SimpleNamespace(
        settings=settings,
        out=out,
        path=path,
        trips=pl.read_parquet(path, glob=False),
        extent=extent,
        funnel=funnel,
        summaries=[summary for _, summary in files],
    )


def modelled(folder, sources, *overrides):
    """Every stage up to the pricing problem."""
    run = cleaned(folder, sources, *overrides)
    s, extent = run.settings, run.extent
    types, customers, segments = (run.out / f"{n}.parquet" for n in ("types", "who", "segments"))
    with connect(s) as db:
        run.classification = classify_trips(db, run.path, extent, s.periods, s.areas, types)
    assign_customers(run.path, extent, s.assignment, customers)
    with connect(s) as db:
        run.segmentation = segment_customers(db, run.path, customers, extent, s.segments, segments)
    with connect(s) as db:
        run.demand = estimate_demand(db, run.path, types, customers, segments, extent)
    betas = Betas(
        segments=recipe_betas(run.demand.segments, s.menu.levels, s.coefficients), own=False
    )
    run.instance = pricing_problem(
        run.demand, betas, s.menu, s.costs, s.model, s.rules, s.current_plans
    )
    for path in (types, customers):
        run.trips = run.trips.join(pl.read_parquet(path), on="trip_id")
    return run


def connect(settings):
    return database(None, settings.resources.memory_limit, settings.resources.threads)
