"""The pipeline's own tasks, called in this process without a server.

All calls share one work folder, so a stage runs once for each distinct input, as in the product.
A call that sets `resources` gets a new work folder under `folder`, and DuckDB as a run starts it.
"""

import os
import tempfile
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch
from uuid import uuid4

import duckdb
import polars as pl
import pytest

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.log.enrolment import Membership
from fareplan.calibrated.model.members import MEMBER_FILES, read_members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.flows.inputs import path_of, trip_files, with_bills
from fareplan.flows.replan import run_stages
from fareplan.flows.workers import Workers
from fareplan.paper.betas import Betas
from fareplan.paper.parameters import Demand
from fareplan.paper.problem import pricing_problem
from fareplan.settings.load import changed, load_settings
from fareplan.sources.places.shapes import shape_files
from fareplan.stages import cached_call
from fareplan.stages.context import new_run
from fareplan.store.database import Database
from fareplan.store.fingerprint import code_of
from fareplan.store.workdir import Workdir
from fareplan.tasks.clean import clean
from fareplan.tasks.ingest import ingest
from fareplan.trips.classification import Classification
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.segmentation import Segmentation
from support.cli import call
from support.markets import OPERATOR

_WORK = tempfile.TemporaryDirectory()
_code_read_once = cache(code_of)


def shared(*parts):
    """A path in the folder of real files, which is not part of the repository."""
    root = os.environ.get("FAREPLAN_TEST_DATA")
    if not root:
        pytest.skip("FAREPLAN_TEST_DATA does not name the folder with the real trip files")
    return Path(root, *parts)


def cleaned(folder, sources, *overrides):
    """Only `ingest`, `join` and `clean`."""
    with _new_run(folder, sources, overrides) as run:
        s, shapes = run.settings, shape_files(run.settings.source.zone_shapes)
        read = with_bills(run, {f: ingest.fn(run, f, s.source, shapes) for f in run.trip_files})
        result = clean.fn(run, read.results, path_of(s.source.zone_lookup), s.source, s.cleaning)
    return _after_cleaning(run, read, result)


def modelled(folder, sources, *overrides):
    """The flow's stages up to the pricing problem, as a study's scenario has them."""
    with _new_run(folder, sources, overrides) as run, Workers(run) as workers:
        results = run_stages(run.for_scenario("a test", run.settings), workers)
    found = _after_typing(run, results)
    found.results = results
    found.segmentation = results.trips.segmented.read("segmentation.json", Segmentation)
    found.demand = results.model.estimated.read("demand.json", Demand)
    betas = results.model.weighted.read("betas.json", Betas)
    found.instance = pricing_problem(found.demand, betas, *run.settings.of_the_problem)
    return found


def calibrated(folder, sources, *overrides, config=OPERATOR):
    """The calibrated model's stages up to its table. `by_id` has each member's months and plan."""
    overrides = ("segments.count=2", "segments.max_count=2", *overrides)
    with _new_run(folder, sources, overrides, config) as run, Workers(run) as workers:
        stages = run_stages(run.for_scenario("a test", run.settings), workers)
    results = stages.model
    files = results.enrolled.only(MEMBER_FILES).files
    terms = results.solved.read("instance.json", Terms)
    logged = read_members(files, terms.history)
    ids, members = (pl.read_parquet(results.enrolled[f"{n}.parquet"]) for n in ("ids", "members"))
    return SimpleNamespace(
        **vars(_after_typing(run, stages)),
        files=files,
        results=results,
        instance=CalibratedInstance(terms, logged, Priced.of(terms.current_plans, logged)),
        solution=results.solved.read("solution.json", CalibratedSolution),
        bills=results.billed.read("bills.json", Bills),
        membership=results.enrolled.read("membership.json", Membership),
        by_id=dict(zip(ids["customer"], members.select("months", "plan").rows(), strict=True)),
    )


def inspect(*arguments, command="inspect"):
    """`fareplan inspect` or `stations`, on the DuckDB that is running already."""
    with patch("fareplan.trips.inspection.database", lambda scratch, *_: empty_database(scratch)):
        return call(command, *arguments)


@contextmanager
def _new_run(folder, sources, overrides, config=None):
    sources = sources if isinstance(sources, list) else [sources]
    settings = changed(load_settings(config, overrides), {"source.trips": list(map(str, sources))})
    is_apart = any(override.startswith("resources.") for override in overrides)
    work = tempfile.mkdtemp(prefix="_work", dir=folder) if is_apart else _WORK.name
    with (
        new_run(Workdir.at(work), settings) as run,
        patch.object(cached_call, "code_of", _code_read_once),
        patch.object(os, "fsync", lambda _: None),  # nothing here must outlive a power cut
    ):
        run.has_server = False
        if not is_apart:
            run.database = partial(empty_database, run.scratch)
        trip_files(run)
        yield run


@cache
def _duckdb():
    """Starting DuckDB takes longer than most stages do on a small log."""
    spill = str(Path(_WORK.name, "spill"))
    return duckdb.connect(
        config={"autoinstall_known_extensions": False, "threads": 1, "temp_directory": spill}
    )


@contextmanager
def empty_database(scratch):
    name = f"empty_{uuid4().hex}"
    _duckdb().execute(f"ATTACH ':memory:' AS {name}")
    try:
        with tempfile.TemporaryDirectory(dir=scratch) as folder, _duckdb().cursor() as link:
            link.execute(f"USE {name}; SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            yield Database(link, Path(folder))
    finally:
        _duckdb().execute(f"DETACH {name}; RESET disabled_optimizers")


def _after_typing(run, results):
    """Each trip also has its type and its customer."""
    trips = results.trips
    found = _after_cleaning(run, results.read, trips.cleaned)
    found.classification = trips.classified.read("classification.json", Classification)
    for path in (trips.classified["types.parquet"], trips.assigned["customers.parquet"]):
        found.trips = found.trips.join(pl.read_parquet(path, glob=False), on="trip_id")
    return found


def _after_cleaning(run, read, result):
    funnel = result.read("funnel.json", Funnel)
    assert funnel.trips_kept + sum(funnel.dropped.values()) == funnel.rows_read
    found = read.summary()
    summaries = list(found.files)
    return SimpleNamespace(
        settings=run.settings,
        path=result["trips.parquet"],
        trips=pl.read_parquet(result["trips.parquet"], glob=False),
        extent=result.read("extent.json", Extent),
        funnel=funnel,
        summaries=summaries,
        joined=found.counts,
        warnings=" ".join(
            [*run.warnings, *funnel.warnings, *(w for file in summaries for w in file.warnings)]
        ),
        unreadable=[source.unreadable_rows.read_text("utf-8") for source in read.sources()],
    )
