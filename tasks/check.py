"""The data checks are never cached: they compare with earlier runs, and with today's date."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run

from fareplan.calibrated.audit.comparison import Bills
from fareplan.calibrated.audit.verdict import bills_check
from fareplan.calibrated.fleet.census import fleet_check
from fareplan.pricing.saved.documents import coefficient_warnings, sheet_warnings
from fareplan.report.calibrated.market import bills_table
from fareplan.report.ui_pages import data_page
from fareplan.settings.models import needs_of, unused_settings
from fareplan.sources.places.geography import own_geography
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.store.runs import Manifest, list_runs
from fareplan.tasks.plumbing.artifacts import show
from fareplan.tasks.plumbing.instances import census_of
from fareplan.trips.checks import CheckResult, baseline_run, check_data, require_passed
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.freshness import Occasion, PlannedTrips, freshness_check
from fareplan.trips.misreadings import reasons_to_stop


@dataclass(frozen=True)
class DataChecks:
    results: list[CheckResult]
    baseline: Manifest | None  # the run that they compared with
    newest_trip: datetime


@task(task_run_name="check data", cache_policy=NO_CACHE, persist_result=False)
def check(
    run: RunContext,
    cleaned: StageResult,
    billed: StageResult | None = None,
    counted: Sequence[StageResult] = (),
) -> DataChecks:
    """Stop a plan from being made of data that looks wrong."""
    own_geography(run.settings.source)  # a bad file of zones should fail now, not in the report
    extent, funnel = cleaned.read("extent.json", Extent), cleaned.read("funnel.json", Funnel)
    runs, newest = list_runs(run.workdir), _newest_trip(run, cleaned)
    baseline = baseline_run(runs, run.settings, extent, funnel, run.is_scheduled)
    results = check_data(extent, funnel, baseline, run.settings.checks)
    occasion = Occasion(datetime.now(UTC), flow_run.id, run.is_scheduled, run.is_by_hand)
    results += [freshness_check(PlannedTrips(extent, funnel, newest), runs, run.settings, occasion)]
    bills = billed.read("bills.json", Bills) if billed else None
    results += [bills_check(bills, run.settings.checks)] if bills else []
    census = census_of(counted)
    results += fleet_check(census, run.settings.checks)
    show(data_page(funnel, results, extent.synthetic, bills_table(bills) if bills else None))
    _warn_of_typed_tables(run)
    run.warn(*unused_settings(run.settings), *(bills.warnings if bills else ()), *census.warnings)
    run.warn(*funnel.warnings, *(r.message for r in results if r.outcome == "warned"))
    require_passed(results, reasons_to_stop(extent, funnel, run.settings))
    return DataChecks(results, baseline, newest)


def _warn_of_typed_tables(run: RunContext) -> None:
    """Here, since the stage that reads the coefficients may be cached."""
    settings = run.settings
    if settings.coefficients.file and "coefficients" not in needs_of(settings).unused:
        run.warn(*coefficient_warnings(Path(settings.coefficients.file)))
    if settings.menu.chosen:  # reading it logs them, but the run's record needs them too
        run.warnings += sheet_warnings(Path(settings.menu.chosen))


def _newest_trip(run: RunContext, cleaned: StageResult) -> datetime:
    run.store.require_intact([cleaned["trips.parquet"]])
    with run.database() as db:
        db.attach(trips=cleaned["trips.parquet"])
        newest: datetime = db.rows("SELECT max(started_at) FROM trips")[0][0]
    return newest
