"""Reading and cleaning trip files only to see how they would be read. Nothing is kept."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.sources.bill_join import Ingested, Named, join_bills
from fareplan.sources.bill_lines import BillReader
from fareplan.sources.bill_pairing import may_hold_bills
from fareplan.sources.flags import Flag, flags_of
from fareplan.sources.formats.readers import BILLS
from fareplan.sources.ingest import FileSummary, Ingestion
from fareplan.sources.join_summary import JoinSummary
from fareplan.sources.questions import OpenQuestions, Question
from fareplan.sources.trip_file import TripFile
from fareplan.sources.verdict import verdict_on
from fareplan.store.database import Database, database
from fareplan.trips.cleaning import Extent, Funnel, clean_trips
from fareplan.trips.misreadings import reasons_to_stop


@dataclass
class Inspection:
    """Where questions are open, its figures assume the first choice of each."""

    files: dict[str, FileSummary] = field(default_factory=dict)  # those that hold trips
    join: JoinSummary = field(default_factory=lambda: JoinSummary(files=()))
    questions: list[Question] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # that would stop a run, besides questions
    warnings: list[str] = field(default_factory=list)
    extent: Extent | None = None
    funnel: Funnel | None = None

    @property
    def flags(self) -> list[tuple[str, Flag]]:
        """Each with what it is a column of: trips or bills."""
        of_trips = flags_of(table.flags for table in self.join.as_one_file.tables)
        of_bills = flags_of(table.flags for table in self.join.bills)
        return [("trips", flag) for flag in of_trips] + [("bills", flag) for flag in of_bills]


def inspect_files(
    files: Sequence[TripFile],
    bills: Sequence[Path],
    settings: Settings,
    then: Callable[[Database, Inspection, Path], None] | None = None,
) -> Inspection:
    """`then` is given the file of the clean trips, if there are any, before that is deleted."""
    source, resources, found = settings.source, settings.resources, Inspection()
    shapes, lookup = (
        Path(name) if name else None for name in (source.zone_shapes, source.zone_lookup)
    )
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        connect = partial(database, scratch, resources.memory_limit, resources.threads)
        read: dict[TripFile, Ingested] = {}
        for number, file in enumerate(files):
            (folder := scratch / str(number)).mkdir()
            out = folder / "all.parquet"
            try:
                summary = Ingestion(connect, source, shapes, folder, True).read(file.paths, out)
                read[file] = Ingested(file.name, file.paths[0], summary, out)
            except InputError as error:
                found.problems.append(str(error))
        reader = BillReader(connect, source, scratch, replace(BILLS, counts_flags=True))
        trips = _join(found, [*read.values()], bills, reader, bool(source.bills))
        summaries = zip(read, found.join.files, strict=True)
        found.files = {file.name: summary for file, summary in summaries if summary.tables}
        verdict = verdict_on([*read], found.join, source)
        found.problems += [*verdict.refusals, *verdict.too_many_unreadable.values()]
        found.questions = [question for _, question in OpenQuestions(verdict.questions).questions]
        found.warnings = verdict.warnings
        if found.files:
            try:
                with connect() as db:
                    found.extent, found.funnel = clean_trips(
                        db, trips, source, settings.cleaning, lookup, scratch / "clean.parquet"
                    )
                found.warnings += found.funnel.warnings
                if not found.questions:
                    found.problems += reasons_to_stop(found.extent, found.funnel, settings)
            except InputError as error:
                found.problems += [] if found.questions else [str(error)]
        if then and found.extent:
            with connect() as db:
                then(db, found, scratch / "clean.parquet")
    return found


def _join(
    found: Inspection,
    files: Sequence[Ingested],
    bills: Sequence[Path],
    reader: BillReader,
    is_told: bool,
) -> list[tuple[Path, FileSummary]]:
    """Sets `found.join`, and returns the trips to clean: without bills, if those are refused."""
    found.join = JoinSummary(files=tuple(file.summary for file in files))
    if is_told or may_hold_bills(found.join.files):
        named = [Named(path.name, path) for path in bills]
        try:
            found.join = join_bills(reader, files, named, is_told, reader.folder)
            return [(reader.folder / "trips.parquet", found.join.as_one_file)]
        except InputError as error:
            found.problems.append(str(error))
            rest = (file.model_copy(update={"set_aside": ()}) for file in found.join.files)
            found.join = JoinSummary(files=tuple(rest))
    return [(file.trips, file.summary) for file in files if file.summary.tables]
