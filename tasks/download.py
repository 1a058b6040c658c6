"""Downloads are never cached as stages: asking the host is how a re-issued month is noticed."""

from datetime import date
from pathlib import Path

from prefect import task
from prefect.cache_policies import NO_CACHE

from fareplan.months import describe_months
from fareplan.sources import download as tlc
from fareplan.tasks.stage import Run


def download(run: Run, months: list[date]) -> list[Path]:
    settings = run.settings

    @task(
        name="download", task_run_name=f"download {describe_months(months)}", cache_policy=NO_CACHE
    )
    def fetch() -> list[Path]:
        """Fetch the months that are new or re-issued, and the zones' names and shapes."""
        downloader = tlc.Downloader(run.workdir.downloads, settings.download)
        files, missing = [], {}
        for month in months:
            try:
                files.append(downloader.fetch(tlc.month_file(settings.download, month)))
            except tlc.Unavailable as cause:
                missing[month] = cause
        if missing and not (files and settings.source.allow_missing_months):
            raise tlc.missing_months(missing, none_left=not files)
        for file in (tlc.LOOKUP, tlc.SHAPES):
            try:
                downloader.fetch(file, attempts=min(settings.download.attempts, 3))
            except tlc.Unavailable as cause:
                run.warn(f"{file} could not be had ({cause}); the report does without it.")
        run.warn(*downloader.warnings)
        return files

    return fetch()
