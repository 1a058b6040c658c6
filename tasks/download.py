"""Downloads are never cached as stages: asking the host is how a re-issued month is noticed."""

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.months import parse_months
from fareplan.sources.tlc import download as tlc
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import RunContext


@task(task_run_name="download {months}", cache_policy=NO_CACHE, persist_result=False)
def download(run: RunContext, months: str) -> list[TripFile]:
    """Fetch the months that are new or re-issued, and the zones' names and shapes."""
    settings = run.settings
    downloader = tlc.Downloader(run.workdir.downloads, settings.download)
    paths, missing = [], {}
    for month in parse_months(months):
        try:
            paths.append(downloader.fetch(tlc.month_file(settings.download, month)))
        except tlc.Unavailable as cause:
            missing[month] = cause
    if missing and not (paths and settings.source.allow_missing_months):
        raise tlc.missing_months(missing, none_left=not paths)
    for file in (tlc.LOOKUP, tlc.SHAPES):
        try:
            downloader.fetch(file, attempts=min(settings.download.attempts, 3))
        except tlc.Unavailable as cause:
            run.warn(f"{file} could not be had ({cause}); the report does without it.")
    run.warn(*downloader.warnings)
    return [TripFile(path.name, (path,)) for path in paths]
