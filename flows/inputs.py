"""Which trip files a run reads: the user's own, TLC's months, or the built-in sample."""

import logging
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

from fareplan.calibrated.answer.budget import BudgetMonth
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.errors import InputError, some_of
from fareplan.files.text import read_document
from fareplan.months import parse_months
from fareplan.pricing.plans.history import entry_name
from fareplan.samples.operator import OPERATOR_NAME
from fareplan.samples.taxis import SAMPLE_NAME
from fareplan.settings.earlier_runs import LookedUp
from fareplan.sources.bill_pairing import may_hold_bills
from fareplan.sources.discovery import bill_files, own_trip_files
from fareplan.sources.questions import OpenQuestions
from fareplan.sources.tlc.download import local_copy, month_file
from fareplan.sources.trip_file import TripFile
from fareplan.sources.verdict import verdict_on
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.tasks.download import download
from fareplan.tasks.join import join
from fareplan.tasks.plumbing.records import ReadTrips
from fareplan.tasks.sample import sample
from fareplan.validation import validated

log = logging.getLogger(__name__)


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
    ingested, copies = {}, []
    for file, result in zip(files, results, strict=True):
        if result.is_pending or (first := first_with_key.setdefault(result.key, file)) is file:
            ingested[file] = result
        else:
            copies.append(f"{file.name} is a copy of {first.name}")
    if copies:
        each = "each " * (len(copies) > 1)
        run.warn(f"{some_of(copies, between='; ')}, and {each}is read only once.")
    # Prefect does not look inside this, and so draws no edge from every file to the report.
    return MappingProxyType(ingested)


def with_bills(run: RunContext, ingested: Mapping[TripFile, StageResult]) -> ReadTrips:
    """Join the bills, if there may be any. Then nothing can settle a fault that is left."""
    source, bills = run.settings.source, bill_files(run.settings, run.workdir)
    is_known = not any(result.is_pending for result in ingested.values())
    read = ReadTrips(ingested, tuple(bills))
    if source.bills or (is_known and may_hold_bills(read.summary().files)):
        files = read.files_by_content
        names = ([file.name for file in files], [path.name for path in bills])
        paths = tuple(path for file in files for path in file.paths[:1])
        results = [ingested[file] for file in files]
        joined = join(run, results, paths, read.bills, names, bool(source.bills), source)
        read = ReadTrips(ingested, read.bills, joined)
    if not run.is_dry:
        _require_no_fault(run, read)
    return read


def _require_no_fault(run: RunContext, read: ReadTrips) -> None:
    found = read.summary()
    verdict = verdict_on([*read.ingested], found, run.settings.source)
    if verdict.refusals:
        raise InputError(verdict.refusals[0])
    if verdict.questions:
        raise OpenQuestions(verdict.questions)
    for file, refusal in verdict.too_many_unreadable.items():
        # A run that stops has no folder, so its unreadable rows are saved in the work folder.
        run.workdir.unreadable.mkdir(parents=True, exist_ok=True)
        saved = run.workdir.unreadable / f"{file.paths[0].name}.csv"
        shutil.copyfile(read.ingested[file]["unreadable.csv"], saved)
        raise InputError(f"{refusal} They are saved, with the reasons, in {saved}.")
    if not run.scenario:
        if found.counts:
            log.info("%s", found.counts.sentence)
        run.warn(*verdict.warnings)


def path_of(setting: str | None) -> Path | None:
    return Path(setting) if setting else None


def _side_file(run: RunContext, setting: str) -> Path:
    """A run on a built-in sample finds that sample's own member list and trial by their names."""
    path = Path(setting)
    return path if path.exists() else run.sample_files.get(path.name, path)


def member_list(run: RunContext) -> Path | None:
    setting = run.settings.source.members
    return _side_file(run, setting) if setting else None


def trial_files(run: RunContext) -> tuple[Path, ...]:
    files = []
    for number, entry in enumerate(run.settings.price_history, start=1):
        if entry.members:
            files.append(_side_file(run, entry.members))
            if not (files[-1].is_file() or run.is_dry):
                raise InputError(f"{entry_name(number, entry)}: there is no file {entry.members}.")
    return tuple(files)


class EarlierRun(NamedTuple):
    entry: int  # of the price history
    files: tuple[Path, ...]  # of its instance
    budget: tuple[BudgetMonth, ...]


def run_to_review(past: LookedUp) -> EarlierRun | None:
    """The latest calibrated run whose table held for everybody."""
    entries = past.history.entries
    for number in sorted(past.folders, key=lambda number: entries[number].until, reverse=True):
        files = (past.folders[number] / name for name in ("instance.json", *MEMBER_FILES))
        instance, *members = files
        if members[0].exists() and not entries[number].members:
            own = (instance, *filter(Path.exists, members))
            return EarlierRun(number, own, _budget_in(instance.with_name("plans.json")))
    return None


def _budget_in(path: Path) -> tuple[BudgetMonth, ...]:
    answer = read_document(path) if path.exists() else None
    rows = answer.get("market", {}).get("budget") if isinstance(answer, dict) else None
    return tuple(validated(BudgetMonth, row, str(path)) for row in rows or ())
