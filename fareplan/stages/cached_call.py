"""One call of a stage: its cache key, its stored result, or why it has to run."""

import inspect
import json
import logging
import tempfile
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Any, get_type_hints

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from fareplan.cores import using_threads
from fareplan.errors import InputError
from fareplan.pricing.plans.history import History
from fareplan.settings.root import Settings
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import RunContext
from fareplan.stages.results import PreparedTrips, StageOutput, StageResult
from fareplan.store.artifacts import InputFile, StoredFiles, digest
from fareplan.store.fingerprint import Fingerprint, code_of, differences, flattened
from fareplan.store.runs import MAY_RUN

log = logging.getLogger(__package__)


@dataclass(frozen=True)
class StageDefinition:
    """A stage's function, and which files it reads of each earlier result that it is given."""

    function: Callable[..., None]
    reads: Mapping[str, Sequence[str]]
    outside_the_key: Collection[str] = ()

    @property
    def name(self) -> str:
        return self.function.__name__

    @cached_property
    def signature(self) -> inspect.Signature:
        """As the task is called: with the run's context in place of the output folder."""
        first, *others = inspect.signature(self.function).parameters.values()
        run = first.replace(name="run", annotation=RunContext)
        return inspect.Signature([run, *others], return_annotation=StageResult)

    def call(self, *positional: Any, **named: Any) -> "CachedCall":
        bound = self.signature.bind(*positional, **named)
        bound.apply_defaults()
        arguments = dict(bound.arguments)
        return CachedCall(self, arguments.pop("run"), arguments)


class CachedCall:
    """The function is given only what is in the key, so it cannot depend on anything else."""

    def __init__(self, stage: StageDefinition, run: RunContext, arguments: dict[str, Any]) -> None:
        self._stage, self.run, self._arguments = stage, run, arguments
        self._given = dict(_in_parts(arguments))
        self._started = time.perf_counter()
        trip_files = [value.name for value in arguments.values() if isinstance(value, TripFile)]
        self._label = " ".join([*trip_files, *([f"for {run.scenario}"] if run.scenario else [])])
        self.title = f"{stage.name} {self._label}".strip()

    @cached_property
    def key(self) -> str:
        return f"{self._stage.name}-{digest(self._fingerprint)}"

    def stored_result(self) -> StageResult | None:
        """None if the stage is forced, or if any of the result's files is missing or damaged."""
        if self._stage.name in self.run.forced_stages:
            return None
        files = self.run.store.get(self.key)
        return self._result(files) if files else None

    def result(self) -> StageResult:
        """The stored result, or else a new one. A dry run only notes what it would do."""
        if any(map(_is_pending, self._given.values())):
            self.note(self._reason_before_inputs_are_known())
            return StageResult()
        if stored := self.stored_result():
            self.note(reason="")
            return stored
        reason = self._reason()
        if self.run.is_dry:
            self.note(reason)
            return StageResult()
        level = logging.DEBUG if self.run.scenario else logging.INFO
        log.log(level, "%s: running, because %s", self.title, reason)
        result = self._result(self._execute())
        self.note(reason)
        return result

    def note(self, reason: str, *, quietly: bool = False) -> None:
        """Record why the stage ran; with no reason, that it was cached."""
        run, seconds = self.run, time.perf_counter() - self._started
        if not (run.is_dry or quietly):
            run.store.mark_used(self.key)
        if run.scenario:
            return
        call = run.journal.note(self._stage.name, self._label, seconds, reason)
        if not run.is_dry and not quietly:
            run.store.remember("last", digest(self.title), self._fingerprint)
            log.info("%s", call.log_line)

    def _execute(self) -> StoredFiles:
        for name in self._stage.reads:
            for result in self._results(name):
                self.run.store.require_intact(result.files.values())
        with tempfile.TemporaryDirectory(dir=self.run.scratch) as folder:
            output = StageOutput(Path(folder), self.run.memory, self.run.database)
            arguments = {name: self._argument(name) for name in self._arguments}
            with using_threads(self.run.threads):
                self._stage.function(output, **arguments)
            for file in chain(*self._input_files.values()):
                if file.has_changed:
                    raise InputError(f"{file.path}: changed while it was read. Run again.")
            if code_of(self._stage.function.__module__) != self._code:
                raise InputError(f"The code of '{self.title}' changed while it ran. Run again.")
            if not any(output.folder.iterdir()):
                raise TypeError(f"The stage '{self._stage.name}' wrote no file.")
            return self.run.store.put(self.key, output.folder)

    def _result(self, files: StoredFiles) -> StageResult:
        return StageResult(
            key=self.key,
            files={name: self.run.store.path(files, name) for name in files},
            input_hashes={name: self._hashes(name) for name in self._input_files},
            code=self._code,
        )

    def _hashes(self, name: str) -> list[str]:
        return [file.sha256 for file in self._input_files[name]]

    def _argument(self, name: str) -> Any:
        """An earlier result is cut down to the declared files, and settings to their type."""
        value = (self._given | self._arguments)[name]
        if isinstance(value, PreparedTrips):
            return PreparedTrips(*map(self._argument, value._fields))
        if isinstance(value, StageResult):
            return value.only(self._stage.reads[name])
        if name in self._stage.reads:  # ordered by content, so that renaming files changes nothing
            results = (result.only(self._stage.reads[name]) for result in value)
            return sorted(results, key=lambda result: list(result.input_hashes.values()))
        if name in Settings.model_fields and isinstance(value, BaseModel):
            section = get_type_hints(self._stage.function)[name]
            return section.model_construct(**{k: getattr(value, k) for k in section.model_fields})
        return value

    def _results(self, name: str) -> list[StageResult]:
        given = self._argument(name)
        return given if isinstance(given, list) else [given]

    @cached_property
    def _code(self) -> Fingerprint:
        return code_of(self._stage.function.__module__)

    @cached_property
    def _input_files(self) -> dict[str, list[InputFile]]:
        paths = {name: _paths_in(value) for name, value in self._given.items()}
        return {k: list(map(self.run.store.input_file, v)) for k, v in paths.items() if v}

    @cached_property
    def _settings(self) -> Fingerprint:
        sections = {k: self._argument(k) for k in self._given if k in Settings.model_fields}
        values = {f"setting {k}": v for k, v in flattened("", to_jsonable_python(sections))}
        normalised: Fingerprint = json.loads(json.dumps(values), parse_int=float)  # 30 is 30.0
        return normalised

    @cached_property
    def _fingerprint(self) -> Fingerprint:
        return self._settings | dict(self._inputs()) | self._code

    def _inputs(self) -> Iterator[tuple[str, Any]]:
        for name, value in self._given.items():
            if name in self._stage.reads:
                results = self._results(name)
                for file in self._stage.reads[name]:
                    yield f"input {name}/{file}", [result[file].name for result in results]
            elif isinstance(value, StageResult):
                raise TypeError(f"'{self._stage.name}' must name the files of '{name}' in @stage.")
            elif name in self._input_files:
                yield f"input {name}", self._hashes(name)
            elif name not in (*Settings.model_fields, *self._stage.outside_the_key):
                yield f"input {name}", digest(to_jsonable_python(value))

    def _reason(self) -> str:
        if self._stage.name not in self.run.forced_stages and self.run.store.has_record(self.key):
            return "its stored result is missing or damaged"
        return self._changes(self._fingerprint) or "its result is no longer in the cache"

    def _reason_before_inputs_are_known(self) -> str:
        return self._changes(self._settings | self._code, ignore="input ") or MAY_RUN

    def _changes(self, now: Fingerprint, ignore: str | tuple[()] = ()) -> str:
        """Since the last call with the same title in this work folder."""
        if self._stage.name in self.run.forced_stages:
            return "it was forced"
        before = self.run.store.recall("last", digest(self.title))
        if not before:
            return "it has not run here before"
        return differences({k: v for k, v in before.items() if not k.startswith(ignore)}, now)


def _in_parts(arguments: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Two kinds of argument count by their parts, so that a rerun can name the one that changed."""
    for name, value in arguments.items():
        if isinstance(value, PreparedTrips):
            yield from value._asdict().items()
        elif isinstance(value, History):
            yield "current_plans", value.today
            yield "price_history", tuple(value.entries.values())
        else:
            yield name, value


def _paths_in(value: object) -> list[Path]:
    if isinstance(value, TripFile):
        return list(value.paths)
    items = value if isinstance(value, tuple) else [value]
    return [item for item in items if isinstance(item, Path)]


def _is_pending(value: object) -> bool:
    if isinstance(value, list):
        return any(map(_is_pending, value))
    if isinstance(value, TripFile):
        return not value.paths
    return isinstance(value, StageResult) and value.is_pending
