"""The main flow, which `fareplan run` starts and `fareplan serve` schedules."""

from collections.abc import Collection

from prefect import flow, unmapped

from fareplan.flows.context import flow_context
from fareplan.flows.inputs import (
    member_list,
    path_of,
    run_to_review,
    trial_files,
    trip_files,
    with_bills,
    without_copies,
)
from fareplan.flows.workers import Workers, threads
from fareplan.pricing.plans.money import decimals_of
from fareplan.pricing.plans.plan import fee_zones
from fareplan.pricing.saved.documents import elasticities_of
from fareplan.settings.earlier_runs import look_up_history
from fareplan.settings.models import chosen_table, starting_table
from fareplan.settings.request import Request
from fareplan.settings.root import Settings
from fareplan.sources.places.shapes import shape_files
from fareplan.stages.context import RunContext, new_run
from fareplan.stages.journal import StageCall
from fareplan.stages.results import PreparedTrips, StageResult
from fareplan.store.workdir import Workdir
from fareplan.tasks.assess import assess
from fareplan.tasks.assign import assign
from fareplan.tasks.betas import betas
from fareplan.tasks.bills import bills
from fareplan.tasks.calibrate import calibrate
from fareplan.tasks.calibrated_choice import calibrated_choice
from fareplan.tasks.check import DataChecks, check
from fareplan.tasks.choice import choice
from fareplan.tasks.classify import classify
from fareplan.tasks.clean import clean
from fareplan.tasks.explain import explain
from fareplan.tasks.fleet import fleet
from fareplan.tasks.ingest import ingest
from fareplan.tasks.measure import measure
from fareplan.tasks.members import members
from fareplan.tasks.parameters import parameters
from fareplan.tasks.plumbing.records import CalibratedResults, PaperResults, StageResults
from fareplan.tasks.report import PublishedRun, report
from fareplan.tasks.review import review
from fareplan.tasks.search import search
from fareplan.tasks.segment import segment
from fareplan.tasks.solve import solve

_AS_THE_SETTINGS_SAY = Request()
_ModelResults = tuple[PreparedTrips, DataChecks | None, PaperResults | CalibratedResults]


@flow(name="fareplan", task_runner=threads(), persist_result=False)
def replan(
    request: Request = _AS_THE_SETTINGS_SAY, workdir: str = "", config: str = ""
) -> PublishedRun:
    """Turn trip records into a price table, and publish it in the work folder's outputs/.

    Args:
        request: Every field may be left empty.
        workdir: The folder that holds data/ and outputs/.
        config: The settings file, read afresh for each run. Empty: the defaults.
    """
    with flow_context(request, workdir, config, "plan") as run, Workers(run) as workers:
        return report(run, run_stages(run, workers))


def dry_run(workdir: Workdir, settings: Settings, force: Collection[str]) -> list[StageCall]:
    """The pipeline without a server, in which each stage only notes whether it would run."""
    with new_run(workdir, settings) as run, Workers(run) as workers:
        run.is_dry, run.has_server, run.forced_stages = True, False, frozenset(force)
        run_stages(run, workers)
        run.journal.note("report", "", seconds=0, reason="it always runs")
        return run.journal.calls()


def run_stages(run: RunContext, workers: Workers) -> StageResults:
    """The pipeline. A dry run and each scenario of a study go through it too."""
    s = run.settings
    files, shapes = trip_files(run), shape_files(s.source.zone_shapes)
    with workers.reading(files, run) as each:
        futures = ingest.map(unmapped(each), files, unmapped(s.source), unmapped(shapes))
        ingested = without_copies(run, files, list(map(workers.ingested, futures)))

    read = with_bills(run, ingested)
    cleaned = clean(run, read.results, path_of(s.source.zone_lookup), s.source, s.cleaning)
    stages_of_the_model = calibrated_model if s.is_calibrated else paper_model
    return StageResults(read, *stages_of_the_model(run, cleaned))


def prepared_trips(run: RunContext, cleaned: StageResult) -> PreparedTrips:
    s = run.settings
    half = run.shared_by(2)
    classifying = classify.submit(half, cleaned, s.periods, s.areas)
    assigned = assign(half, cleaned, s.assignment)
    segmented = segment(half, cleaned, assigned, s.segments)
    return PreparedTrips(cleaned, classifying.result(), assigned, segmented)


def paper_model(run: RunContext, cleaned: StageResult) -> _ModelResults:
    checks = check(run, cleaned) if run.checks_its_data else None
    s, trips = run.settings, prepared_trips(run, cleaned)
    estimated = parameters(run, trips)
    weighted = betas(run, estimated, path_of(s.coefficients.file), s.coefficients, s.menu)
    solved = assessed = chosen = None
    if not run.scenario:  # a study sends its scenarios to the workers instead
        solved = solve(run, estimated, weighted, *s.of_the_problem, s.solver)
        if s.asks_for_an_assessment:
            assessed = assess(run, solved, s.confidence, s.solver, s.study)
        if own := chosen_table(s):
            chosen = choice(run, solved, tuple(own))
    return trips, checks, PaperResults(estimated, weighted, solved, assessed, chosen)


def calibrated_model(run: RunContext, cleaned: StageResult) -> _ModelResults:
    s, past = run.settings, look_up_history(run.settings, run.workdir)
    history, groups, order = past.history, trial_files(run), s.source.date_order
    own, start, cars = chosen_table(s), tuple(starting_table(s)), path_of(s.fleet.chosen)
    zones, decimals = fee_zones([*history.all_plans, *own, *start]), decimals_of(s.currency)
    run.warn(*past.warnings)

    trips, counted = prepared_trips(run, cleaned), []
    billed = bills(run, cleaned, trips.classified, history, s.tax, groups)
    if s.counts_its_fleet:
        counted.append(fleet(run, cleaned, s.fleet, path_of(s.source.fleet), order))
    checks = check(run, cleaned, billed, counted) if run.checks_its_data else None
    enrolled = members(
        run, trips, counted, member_list(run), order, history.timeline, groups, s.market, zones
    )
    measured = measure(run, cleaned, enrolled, billed, history)
    fitted = calibrate(
        run, cleaned, enrolled, billed, measured, counted,
        history, s.market, s.costs, s.tax, s.fleet,
    )  # fmt: skip
    reviewed = explained = chosen = None
    if not run.scenario and (earlier := run_to_review(past)):
        reviewed = review(run, enrolled, billed, fitted, history, s.tax, *earlier)
    searched = search(
        run, enrolled, fitted,
        s.next_costs, s.rules, s.menu, s.model, s.fleet, s.solver, decimals, zones, start,
    )  # fmt: skip
    if not run.scenario:
        explained = explain(run, enrolled, searched, s.study)
        if own or cars:
            beliefs = elasticities_of(own)
            chosen = calibrated_choice(run, enrolled, searched, tuple(own), beliefs, cars)
    results = CalibratedResults(billed, counted, enrolled, searched, explained, reviewed, chosen)
    return trips, checks, results
