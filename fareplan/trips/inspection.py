"""Reading and cleaning trip files only to see how they would be read. Nothing is kept."""

import tempfile
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.sources.ingest import FileSummary, Ingestion
from fareplan.sources.questions import OpenQuestions, Question
from fareplan.sources.trip_file import TripFile
from fareplan.store.database import database
from fareplan.trips.cleaning import Extent, Funnel, clean_trips


@dataclass
class Inspection:
    """Where questions are open, its figures assume the first choice of each."""

    files: dict[str, FileSummary] = field(default_factory=dict)
    questions: list[Question] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # that would stop a run, besides questions
    passed_over: list[str] = field(default_factory=list)  # warnings about files that are not read
    extent: Extent | None = None
    funnel: Funnel | None = None

    @property
    def warnings(self) -> list[str]:
        of_files = [
            f"{name}: {text}" for name, file in self.files.items() for text in file.warnings
        ]
        return [*self.passed_over, *of_files, *(self.funnel.warnings if self.funnel else ())]


def inspect_files(files: list[TripFile], settings: Settings) -> Inspection:
    source, resources, found = settings.source, settings.resources, Inspection()
    shapes, lookup = (
        Path(name) if name else None for name in (source.zone_shapes, source.zone_lookup)
    )
    with tempfile.TemporaryDirectory() as scratch:
        connect = partial(database, Path(scratch), resources.memory_limit, resources.threads)
        ingested, asked = [], []
        for number, file in enumerate(files):
            (folder := Path(scratch, str(number))).mkdir()
            ingestion = Ingestion(connect, source, shapes, folder)
            try:
                found.files[file.name] = ingestion.read(file.paths, folder / "trips.parquet")
            except InputError as error:
                found.problems.append(str(error))
            else:
                ingested.append((folder / "trips.parquet", found.files[file.name]))
                asked += ingestion.questions
                found.problems += [] if ingestion.questions else ingestion.too_many_unreadable
        found.questions = [question for _, question in OpenQuestions(asked).questions]
        if ingested:
            try:
                with connect() as db:
                    found.extent, found.funnel = clean_trips(
                        db,
                        ingested,
                        source,
                        settings.cleaning,
                        lookup,
                        Path(scratch, "clean.parquet"),
                    )
            except InputError as error:
                found.problems += [] if asked else [str(error)]
    return found
