"""The check that an unattended run has newer trips than those already planned from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from fareplan.settings.root import Settings
from fareplan.store.fingerprint import flattened
from fareplan.store.runs import Manifest
from fareplan.trips.checks import CheckResult, judged
from fareplan.trips.cleaning import Extent, Funnel

_TIME_FOR_CORRECTIONS = timedelta(days=30)
_TIME_FOR_TRIALS = timedelta(days=180)
_WITHOUT_EFFECT_ON_PRICES = ("checks.", "schedule.", "resources.", "source.trips")


@dataclass(frozen=True)
class Occasion:
    """When a run takes place, and what started it."""

    now: datetime
    flow_run_id: str | None
    is_scheduled: bool  # a run of the deployment
    is_by_hand: bool


@dataclass(frozen=True)
class PlannedTrips:
    extent: Extent
    funnel: Funnel
    newest: datetime  # the last start, in local time

    def end_like_those_of(self, run: Manifest) -> bool:
        """By the newest trip, which stays the same however an export is renamed or saved again."""
        before, extent = run.summary, self.extent
        if (before.area, before.synthetic_trips) != (extent.area, extent.synthetic):
            return False
        if run.newest_trip:
            return run.newest_trip == self.newest
        ends_in_the_same_month = before.window.endswith(f"{self.newest:%Y-%m}")
        return ends_in_the_same_month and before.rows_read == self.funnel.rows_read


def freshness_check(
    trips: PlannedTrips, runs: Sequence[Manifest], settings: Settings, occasion: Occasion
) -> CheckResult:
    """`runs` are the published ones, oldest first."""
    alike = [run for run in runs if trips.end_like_those_of(run) and _counts(run, occasion)]
    repeated = [run for run in alike if not _is_being_corrected(run, trips, settings, occasion)]
    passed: bool | None = not repeated
    if not occasion.is_scheduled:
        passed, verdict = None, "Only the deployment's runs need new trips."
    elif repeated:
        verdict = (
            f"The export looks unchanged: it has no newer trip than the run {repeated[0].name} "
            "had. Was a new one delivered?"
        )
    elif alike:
        verdict = f"This run corrects {alike[-1].name}, with other settings or mended trips."
    else:
        verdict = "No earlier run of the deployment had these trips."
    today = occasion.now.astimezone(ZoneInfo(settings.schedule.timezone)).date()
    days = (today - trips.newest.date()).days
    age = f"is {days:,} day{'' if days == 1 else 's'} old" if days >= 0 else "lies in the future"
    kind = "synthetic trip" if trips.extent.synthetic else "trip"
    finding = f"{verdict} The newest {kind}, of {trips.newest:%Y-%m-%d}, {age}."
    return judged("unchanged_trips", passed, finding, settings.checks)


def _counts(run: Manifest, occasion: Occasion) -> bool:
    """Neither this run's own earlier attempt does, nor a recent trial of the new export."""
    if run.flow_run_id and run.flow_run_id == occasion.flow_run_id:
        return False
    return run.scheduled or occasion.now - run.created > _TIME_FOR_TRIALS


def _is_being_corrected(
    run: Manifest, trips: PlannedTrips, settings: Settings, occasion: Occasion
) -> bool:
    """Somebody has started it again soon afterwards, and has changed something."""
    if not occasion.is_by_hand or occasion.now - run.created > _TIME_FOR_CORRECTIONS:
        return False
    before = dict(flattened("", run.settings))
    has_other_settings = any(
        before.get(key, value) != value and not key.startswith(_WITHOUT_EFFECT_ON_PRICES)
        for key, value in flattened("", settings.model_dump(mode="json"))
    )
    figures = {"trips_kept", "mean_km", "mean_minutes"}
    was_mended = run.summary.model_dump(include=figures) != trips.funnel.model_dump(include=figures)
    return has_other_settings or was_mended
