"""Which trip files a run reads: the user's own, TLC's months, or the built-in sample."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType

from fareplan.calibrated.members import MEMBER_FILES
from fareplan.errors import InputError
from fareplan.months import parse_months
from fareplan.pricing.history import entry_name
from fareplan.samples.operator import OPERATOR_NAME
from fareplan.samples.taxis import SAMPLE_NAME
from fareplan.settings.earlier_runs import LookedUp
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
        name = SAMPLE_NAME if source.sample == "taxis" else OPERATOR_NAME
        run.sample_files = made = sample(run, source.sample).files
        run.trip_files = [TripFile(name, (made["sample.parquet"],) if made else ())]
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


def side_file(run: RunContext, setting: str) -> Path:
    """A run on a built-in sample finds that sample's own member list and trial by their names."""
    path = Path(setting)
    return path if path.exists() else run.sample_files.get(path.name, path)


def trial_files(run: RunContext) -> tuple[Path, ...]:
    files = []
    for number, entry in enumerate(run.settings.price_history, start=1):
        if entry.members:
            files.append(side_file(run, entry.members))
            if not (files[-1].is_file() or run.is_dry):
                raise InputError(f"{entry_name(number, entry)}: there is no file {entry.members}.")
    return tuple(files)


def run_to_review(past: LookedUp) -> tuple[int, tuple[Path, ...]] | None:
    """The latest calibrated run whose table held for everybody: its entry, and its instance."""
    entries = past.history.entries
    for number in sorted(past.folders, key=lambda number: entries[number].until, reverse=True):
        files = (past.folders[number] / name for name in ("instance.json", *MEMBER_FILES))
        instance, *members = files
        if members[0].exists() and not entries[number].members:
            return number, (instance, *(path for path in members if path.exists()))
    return None
