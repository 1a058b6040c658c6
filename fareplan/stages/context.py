"""What the stages of one run share. It is every task's first argument, and never in a key."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from copy import copy
from fractions import Fraction
from pathlib import Path
from typing import Self

from fareplan.cores import CORES
from fareplan.settings.root import Settings
from fareplan.sources.trip_file import TripFile
from fareplan.stages.journal import Journal
from fareplan.stages.results import Memory
from fareplan.store.artifacts import Store
from fareplan.store.database import Database, database, megabytes
from fareplan.store.workdir import Workdir

log = logging.getLogger(__name__)

_LEAST_MEGABYTES_EACH = 500


class RunContext:
    """Not a dataclass, which Prefect would search for futures on every call."""

    def __init__(self, workdir: Workdir, settings: Settings, scratch: Path) -> None:
        self.workdir, self.settings, self.scratch = workdir, settings, scratch
        self.store, self.journal = Store(workdir.cache), Journal(scratch / "journal")
        self.memory = Memory()
        self.trip_files: list[TripFile] = []
        self.sample_files: Mapping[str, Path] = {}  # of the built-in sample, if the run is on that
        self.warnings: list[str] = []
        self.forced_stages: frozenset[str] = frozenset()
        self.is_scheduled = False  # a run of the deployment
        self.is_by_hand = True  # not started by a schedule or an automation
        self.has_server = True  # without one, stages are plain calls of their tasks' `.fn`
        self.is_dry = False  # stages only note whether they would run
        self.scenario = ""  # in a study, the label of the scenario whose settings these are
        self._resource_share = Fraction(1)

    @property
    def checks_its_data(self) -> bool:
        """Neither a dry run nor a study's scenario does."""
        return self.has_server and not self.scenario

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                log.warning("%s", message)

    def for_scenario(self, label: str, settings: Settings) -> Self:
        """A scenario's stages are cached like any others, but stay out of the journal."""
        scenario = copy(self)
        scenario.scenario, scenario.settings, scenario.forced_stages = label, settings, frozenset()
        return scenario

    def shared_by(self, tasks: int, *, at_once: bool = False) -> Self:
        """For tasks that run side by side: each gets a part of `resources`.

        Where the parts would be too small, they are larger, and the tasks take turns. Tasks in
        processes of their own cannot, and run `at_once`.
        """
        resources, shared = self.settings.resources, copy(self)
        room = int(megabytes(resources.memory_limit) // _LEAST_MEGABYTES_EACH)
        side_by_side = min(tasks, room, resources.threads or CORES)
        shared._resource_share = Fraction(1, tasks if at_once else max(side_by_side, 1))
        return shared

    @property
    def threads(self) -> int:
        return math.ceil((self.settings.resources.threads or CORES) * self._resource_share)

    def database(self) -> AbstractContextManager[Database]:
        resources = self.settings.resources
        return database(
            self.scratch, resources.memory_limit, resources.threads, self._resource_share
        )


@contextmanager
def new_run(workdir: Workdir, settings: Settings) -> Iterator[RunContext]:
    with workdir.running() as scratch:
        yield RunContext(workdir, settings, scratch)
