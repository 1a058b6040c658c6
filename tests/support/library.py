"""The pipeline's own tasks, called in this process without a server."""

import os
import tempfile
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from fareplan.calibrated.bills import Bills
from fareplan.calibrated.figures import CalibratedSolution
from fareplan.calibrated.instance import CalibratedInstance, Terms
from fareplan.calibrated.members import MEMBER_FILES
from fareplan.calibrated.membership import Membership
from fareplan.flows.inputs import path_of, trip_files
from fareplan.flows.replan import run_stages
from fareplan.flows.workers import Workers
from fareplan.paper.betas import Betas
from fareplan.paper.parameters import Demand
from fareplan.paper.problem import pricing_problem
from fareplan.settings.load import changed, load_settings
from fareplan.sources.ingest import FileSummary
from fareplan.sources.places.shapes import shape_files
from fareplan.stages.context import new_run
from fareplan.store.workdir import Workdir
from fareplan.tasks.clean import clean
from fareplan.tasks.ingest import ingest
from fareplan.trips.classification import Classification
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.segmentation import Segmentation
from support.markets import OPERATOR


def shared(*parts):
    """A path in the folder of real files, which is not part of the repository."""
    root = os.environ.get("FAREPLAN_TEST_DATA")
    if not root:
        pytest.skip("FAREPLAN_TEST_DATA does not name the folder with the real trip files")
    return Path(root, *parts)


def cleaned(folder, sources, *overrides):
    """Only `ingest` and `clean`."""
    with _new_run(folder, sources, overrides) as run:
        s, shapes = run.settings, shape_files(run.settings.source.zone_shapes)
        ingested = [ingest.fn(run, file, s.source, shapes) for file in run.trip_files]
        result = clean.fn(run, ingested, path_of(s.source.zone_lookup), s.source, s.cleaning)
    return _after_cleaning(run, ingested, result)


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
    ids, members = (pl.read_parquet(results.enrolled[f"{n}.parquet"]) for n in ("ids", "members"))
    return SimpleNamespace(
        **vars(_after_typing(run, stages)),
        files=files,
        instance=CalibratedInstance.read(results.solved.read("instance.json", Terms), files),
        solution=results.solved.read("solution.json", CalibratedSolution),
        bills=results.billed.read("bills.json", Bills),
        membership=results.enrolled.read("membership.json", Membership),
        by_id=dict(zip(ids["customer"], members.select("months", "plan").rows(), strict=True)),
    )


@contextmanager
def _new_run(folder, sources, overrides, config=None):
    """In a new work folder under `folder`, so that nothing is cached."""
    sources = sources if isinstance(sources, list) else [sources]
    settings = changed(load_settings(config, overrides), {"source.trips": list(map(str, sources))})
    with new_run(Workdir.at(tempfile.mkdtemp(prefix="_work", dir=folder)), settings) as run:
        run.has_server = False
        trip_files(run)
        yield run


def _after_typing(run, results):
    """Each trip also has its type and its customer."""
    trips = results.trips
    found = _after_cleaning(run, results.ingested.values(), trips.cleaned)
    found.classification = trips.classified.read("classification.json", Classification)
    for path in (trips.classified["types.parquet"], trips.assigned["customers.parquet"]):
        found.trips = found.trips.join(pl.read_parquet(path, glob=False), on="trip_id")
    return found


def _after_cleaning(run, ingested, result):
    funnel = result.read("funnel.json", Funnel)
    assert funnel.trips_kept + sum(funnel.dropped.values()) == funnel.rows_read
    summaries = [file.read("summary.json", FileSummary) for file in ingested]
    return SimpleNamespace(
        settings=run.settings,
        path=result["trips.parquet"],
        trips=pl.read_parquet(result["trips.parquet"], glob=False),
        extent=result.read("extent.json", Extent),
        funnel=funnel,
        summaries=summaries,
        warnings=" ".join(
            [*run.warnings, *funnel.warnings, *(w for file in summaries for w in file.warnings)]
        ),
        unreadable=[file["unreadable.csv"].read_text("utf-8") for file in ingested],
    )
