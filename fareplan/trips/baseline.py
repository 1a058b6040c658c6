"""Which earlier run a new one is compared with: the last one of the same source."""

from collections.abc import Sequence
from typing import Any

from fareplan.settings.root import Settings
from fareplan.store.runs import Manifest, SourceTraits
from fareplan.trips.cleaning import Extent, Funnel


def baseline_run(
    runs: Sequence[Manifest], settings: Settings, extent: Extent, funnel: Funnel, scheduled: bool
) -> Manifest | None:
    """`runs` come oldest first. `scheduled` says that the new run is the deployment's.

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
