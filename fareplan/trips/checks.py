"""Checks on the data, before a plan made from it is published."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fareplan.errors import InputError, some_of
from fareplan.settings.operations import Checks
from fareplan.settings.root import Settings
from fareplan.store.runs import Manifest, SourceTraits
from fareplan.trips.cleaning import Extent, Funnel
from fareplan.trips.misreadings import faulty_rows, most_rows_dropped


@dataclass(frozen=True)
class CheckResult:
    name: str  # its setting under [checks]
    outcome: str  # passed, warned, failed, off or skipped
    finding: str

    @property
    def message(self) -> str:
        return f"Data check 'checks.{self.name}': {self.finding}"


def check_data(
    extent: Extent, funnel: Funnel, previous: Manifest | None, checks: Checks
) -> list[CheckResult]:
    if most_rows_dropped(funnel, checks):
        checks = checks.model_copy(update={"dropped_rows": "fail"})
    return [judged(*found, checks) for found in _findings(extent, funnel, previous, checks)]


def judged(name: str, passed: bool | None, finding: str, checks: Checks) -> CheckResult:
    """`passed` is None where there was nothing to check."""
    action = getattr(checks, name)
    if action == "off":
        outcome = "off"
    elif passed is None:
        outcome = "skipped"
    else:
        outcome = "passed" if passed else {"warn": "warned", "fail": "failed"}[action]
    return CheckResult(name, outcome, finding)


def require_passed(results: list[CheckResult], reasons_to_stop: Sequence[str] = ()) -> None:
    if reasons_to_stop:
        raise InputError(f"No plan was published. {' '.join(reasons_to_stop)}")
    if failed := [result.message for result in results if result.outcome == "failed"]:
        raise InputError(
            f"No plan was published. {' '.join(failed)} Mend the data, or set the check to warn."
        )


def _findings(
    extent: Extent, funnel: Funnel, previous: Manifest | None, checks: Checks
) -> Iterator[tuple[str, bool | None, str]]:
    faulty = sum(faulty_rows(funnel).values())
    share = faulty / (faulty + funnel.trips_kept)
    finding = f"{share:.1%} of the area's rows were dropped (limit {checks.max_dropped_share:.1%})."
    yield "dropped_rows", share <= checks.max_dropped_share, finding

    days = [str(day) for day in funnel.missing_days]
    finding = f"Days without any trip: {len(days)} (limit {checks.max_missing_days})"
    finding += f": {some_of(days, 5)}." if days else "."
    yield "missing_days", len(days) <= checks.max_missing_days, finding

    if previous is None:
        for name in ("volume_change", "mean_trip_change"):
            yield name, None, "There is no earlier run of this source to compare with."
        return
    before = previous.summary
    volume = _change(before.trips_a_month, funnel.trips_kept / extent.window.months)
    finding = (
        f"Trips a month changed {volume:+.1%} since {previous.name} "
        f"(limit {checks.max_volume_change:.0%})."
    )
    yield "volume_change", abs(volume) <= checks.max_volume_change, finding

    km = _change(before.mean_km, funnel.mean_km)
    minutes = _change(before.mean_minutes, funnel.mean_minutes)
    finding = (
        f"The mean trip changed {km:+.1%} in km and {minutes:+.1%} in minutes since "
        f"{previous.name} (limit {checks.max_mean_trip_change:.0%})."
    )
    yield "mean_trip_change", max(abs(km), abs(minutes)) <= checks.max_mean_trip_change, finding


def _change(before: float, after: float) -> float:
    return after / before - 1 if before else float(bool(after))


def baseline_run(
    runs: Sequence[Manifest], settings: Settings, extent: Extent, funnel: Funnel, scheduled: bool
) -> Manifest | None:
    """The last of `runs` of the same source. `scheduled`: the new run is the deployment's.

    Runs that name the same trips come first. Failing those, runs whose trips look alike will do,
    since next year's export may have another name. The deployment's runs prefer each other, so that
    a trial in between cannot lower the bar.
    """
    origin = _origin(settings.model_dump(mode="json"))
    of_the_area = [
        run
        for run in runs
        if (run.summary.area, run.summary.synthetic_trips) == (extent.area, extent.synthetic)
    ]
    named_alike = [run for run in of_the_area if _origin(run.settings) == origin]
    looking_alike = [run for run in of_the_area if _look_alike(run.source, funnel.source)]
    is_built_in = extent.synthetic and not settings.source.trips  # the samples share their zones
    choices = [named_alike] if is_built_in else [named_alike, looking_alike]
    if scheduled:
        choices = [[run for run in choice if run.scheduled] for choice in choices] + choices
    return next((choice[-1] for choice in choices if choice), None)


def _origin(settings: dict[str, Any]) -> object:
    source = settings["source"]
    return sorted(source["trips"]) or (
        settings["download"]["dataset"],
        source.get("sample", "taxis"),
    )


def _look_alike(earlier: SourceTraits | None, now: SourceTraits) -> bool:
    if earlier is None:  # the run did not record them, and is better than no baseline at all
        return True
    before, after = set(earlier.busiest_zones), set(now.busiest_zones)
    shares_zones = len(before & after) >= min(len(before), len(after)) / 2
    return shares_zones and bool(set(earlier.start_columns) & set(now.start_columns))
