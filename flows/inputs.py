"""Which trip files a run reads: the user's own, TLC's months, or the built-in sample."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

from fareplan.months import parse_months
from fareplan.samples.operator import OPERATOR_NAME
from fareplan.samples.taxis import SAMPLE_NAME
from fareplan.sources.discovery import own_trip_files
from fareplan.sources.ingest import FileSummary
from fareplan.sources.tlc.download import local_copy, month_file
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.tasks.download import download
from fareplan.tasks.sample import sample


def trip_files(run: RunContext) -> list[TripFile]:
    if run.scenario:
        return run.trip_files  # those of the study's base run
    source = run.settings.source
    if source.trips:
        run.trip_files = own_trip_files(run.settings, run.workdir, run.warn)
    elif source.months and run.is_dry:
        wanted = (month_file(run.settings.download, m) for m in parse_months(source.months))
        copies = (local_copy(run.workdir.downloads, file) for file in wanted)
        run.trip_files = [TripFile(path.name, (path,) if path.exists() else ()) for path in copies]
    elif source.months:
        run.trip_files = download(run, source.months)
    else:
        name = OPERATOR_NAME if source.sample == "operator" else SAMPLE_NAME
        run.trip_files = [TripFile(name, tuple(sample(run, source.sample).files.values()))]
    return run.trip_files


def without_copies(
    run: RunContext, files: Sequence[TripFile], results: Sequence[StageResult]
) -> Mapping[TripFile, StageResult]:
    """Each file with what `ingest` made of it. Files with the same content have the same key."""
    first_with_key: dict[str, TripFile] = {}
    ingested = {}
    for file, result in zip(files, results, strict=True):
        if result.is_pending:
            ingested[file] = result
        elif (first := first_with_key.setdefault(result.key, file)) is not file:
            run.warn(f"{file.name} is a copy of {first.name}, and is read only once.")
        else:
            ingested[file] = result
            if not (run.is_dry or run.scenario):
                warnings = result.read("summary.json", FileSummary).warnings
                run.warn(*(f"{file.name}: {warning}" for warning in warnings))
    # Prefect does not look inside this, and so draws no edge from every file to the report.
    return MappingProxyType(ingested)


def path_of(setting: str | None) -> Path | None:
    return Path(setting) if setting else None
