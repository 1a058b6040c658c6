"""A stage: a short function, run as a Prefect task and cached by what it depends on.

Its signature is its declaration. A parameter named after a section of the settings receives that
section, cut down to the fields of the parameter's type. One named in `reads` receives those files
of an earlier stage, and no others. The cache key is made of exactly these, and the code.
"""

import inspect
import json
import logging
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_type_hints

from filelock import FileLock
from prefect import Task
from prefect.cache_policies import CachePolicy
from prefect.context import TaskRunContext
from prefect.results import ResultRecord
from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from fareplan.errors import InputError
from fareplan.settings.root import Settings
from fareplan.store.artifacts import InputFile, Product, Store, digest
from fareplan.store.database import Database, database
from fareplan.store.fingerprint import Fingerprint, code_of, differences, flattened
from fareplan.store.runs import MAY_RUN, STAGES, StageEntry
from fareplan.store.workdir import Workdir
from fareplan.validation import Model

log = logging.getLogger(__name__)

# In a dry run, what a stage that would run has not made. Whatever reads it may have to run too.
PENDING: Product = {}


@dataclass
class Run:
    """What the stages of one flow run share."""

    workdir: Workdir
    settings: Settings
    scratch: Path
    store: Store
    force: frozenset[str] = frozenset()
    scheduled: bool = False
    dry: bool = False
    side: bool = False  # a study's scenario: quiet, and not what the next run is compared with
    journal: list[tuple[str, str, StageEntry]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    made: dict[str, Product] = field(default_factory=dict)

    def warn(self, *messages: str) -> None:
        for message in messages:
            if message not in self.warnings:
                self.warnings.append(message)
                log.warning("%s", message)

    def stages(self) -> dict[str, StageEntry]:
        """Each stage of the pipeline, with its calls taken together."""
        merged = {}
        for name in STAGES:
            if calls := [entry for stage, _, entry in self.journal if stage == name]:
                reasons = dict.fromkeys(call.reason for call in calls if call.reason)
                merged[name] = StageEntry(
                    state="ran" if reasons else "cached",
                    seconds=round(sum(call.seconds for call in calls), 3),
                    reason="; ".join(reasons),
                )
        return merged

    def files(self, product: Product, names: Sequence[str] | None = None) -> "Files":
        return Files({name: self.store.path(product, name) for name in names or product})

    def database(self) -> AbstractContextManager[Database]:
        resources = self.settings.resources
        return database(self.scratch, resources.memory_limit, resources.threads)


class Files(dict[str, Path]):
    """Some files of an earlier stage, by name."""

    def read(self, name: str, model: type[Model]) -> Model:
        return model.model_validate_json(self[name].read_bytes())


@dataclass(frozen=True)
class Work:
    """A stage's means: the folder whose files become its result, and a database."""

    out: Path
    workdir: Workdir
    database: Callable[[], AbstractContextManager[Database]]

    def write(self, name: str, value: BaseModel) -> None:
        (self.out / name).write_text(value.model_dump_json(), encoding="utf-8")


@dataclass
class ContentKey(CachePolicy):
    """Prefect's own policies miss helpers and SQL, and trust a result whose files are gone."""

    key: str = ""

    def compute_key(
        self,
        task_ctx: TaskRunContext,
        inputs: dict[str, Any],
        flow_parameters: dict[str, Any],
        **kwargs: Any,
    ) -> str:
        return self.key


class Stage:
    def __init__(self, function: Callable[..., None], reads: Mapping[str, Sequence[str]]) -> None:
        self.name, self._function, self._reads = function.__name__, function, reads
        hints = get_type_hints(function)
        self._sections = {name: hints[name] for name in hints if name in Settings.model_fields}

    def __call__(self, run: Run, label: str = "", /, **inputs: Any) -> Product:
        title, started = f"{self.name} {label}".strip(), time.perf_counter()
        if any(map(_is_pending, inputs.values())):
            return self._foresee(run, label, self._why_before_inputs_are_known(run, title))
        fingerprint = self._fingerprint(run, inputs)
        key = self._key(fingerprint)
        if key in run.made:
            return run.made[key]
        # Of two runs that want the same result, the second waits and then finds it cached.
        with FileLock(run.store.lock_file(key)):
            product = None if self.name in run.force else run.store.get(key)
            reason = "" if product else self._why(run, title, key, fingerprint)
            if run.dry and not product:
                return self._foresee(run, label, reason)
            if not (run.dry and product):
                product = self._as_task(run, title, key, inputs, product, reason)
                run.store.mark_used(key)
        assert product is not None
        seconds = time.perf_counter() - started
        if not (run.side or run.dry):
            run.store.remember("last", digest(title), fingerprint)
            log.info("%s: %s", title, f"ran in {seconds:.1f} s" if reason else "cached")
        entry = StageEntry(state="ran" if reason else "cached", seconds=seconds, reason=reason)
        run.journal.append((self.name, label, entry))
        run.made[key] = product
        return product

    def is_cached(self, run: Run, /, **inputs: Any) -> bool:
        key = self._key(self._fingerprint(run, inputs))
        return self.name not in run.force and run.store.get(key) is not None

    def _key(self, fingerprint: Fingerprint) -> str:
        return f"{self.name}-{digest(fingerprint)}"

    def _foresee(self, run: Run, label: str, reason: str) -> Product:
        run.journal.append((self.name, label, StageEntry(state="ran", seconds=0, reason=reason)))
        return PENDING

    def _as_task(
        self,
        run: Run,
        title: str,
        key: str,
        inputs: dict[str, Any],
        stored: Product | None,
        reason: str,
    ) -> Product:
        marker = run.store.marker(key)

        def work(upstream: list[Product]) -> Product:
            """`upstream` is there for Prefect to draw the graph's edges from."""
            if stored:  # only Prefect's note of it was lost
                return stored
            log.log(
                logging.DEBUG if run.side else logging.INFO,
                "%s: running, because %s",
                title,
                reason,
            )
            return self._execute(run, key, inputs)

        task = Task(
            work,
            name=self.name,
            description=inspect.getdoc(self._function),
            task_run_name=lambda: title,
            cache_policy=ContentKey(key=key),
            persist_result=True,
            result_storage=marker.parent,
            result_serializer="json",
            refresh_cache=False,
            retries=0,  # the same inputs would fail in the same way
        )
        if stored is None or _noted_in(marker) != stored:
            marker.unlink(missing_ok=True)
        return task([product for name in self._reads for product in _each(inputs[name])])

    def _execute(self, run: Run, key: str, inputs: dict[str, Any]) -> Product:
        arguments = self._settings(run) | inputs
        for name, files in self._reads.items():
            selected = [run.files(product, files) for product in _in_order(inputs[name], files)]
            arguments[name] = selected if isinstance(inputs[name], list) else selected[0]
        with tempfile.TemporaryDirectory(dir=run.scratch) as out:
            self._function(Work(Path(out), run.workdir, run.database), **arguments)
            for value in inputs.values():
                if isinstance(value, InputFile) and value.has_changed:
                    raise InputError(f"{value.path}: changed while it was read. Run again.")
            if self._key(self._fingerprint(run, inputs)) != key:
                raise InputError(f"The code of '{self.name}' changed while it ran. Run again.")
            return run.store.put(key, Path(out))

    def _settings(self, run: Run) -> dict[str, Any]:
        values = {name: getattr(run.settings, name) for name in self._sections}
        for name, kind in self._sections.items():
            if isinstance(values[name], BaseModel):
                fields = {key: getattr(values[name], key) for key in kind.model_fields}
                values[name] = kind.model_construct(**fields)
        return values

    def _fingerprint(self, run: Run, inputs: dict[str, Any]) -> Fingerprint:
        settings = to_jsonable_python(self._settings(run))
        parts = {f"setting {key}": value for key, value in flattened("", settings)}
        for name, value in inputs.items():
            if name in self._reads:
                products = _in_order(value, self._reads[name])
                parts |= {
                    f"input {file}": [p[file] for p in products] for file in self._reads[name]
                }
            elif isinstance(value, InputFile):
                parts[f"input {name}"] = value.sha256
            elif not callable(value):  # a function says how to get the result, not what it is
                parts[f"input {name}"] = digest(to_jsonable_python(value))
        normalised: Fingerprint = json.loads(json.dumps(parts), parse_int=float)  # 30 is 30.0
        return normalised | code_of(self._function.__module__)

    def _why(self, run: Run, title: str, key: str, fingerprint: Fingerprint) -> str:
        if self.name in run.force:
            return "it was forced"
        if run.store.has_record(key):
            return "its stored result is missing or damaged"
        before = run.store.recall("last", digest(title))
        if not before:
            return "it has not run here before"
        return differences(before, fingerprint) or "its result is no longer in the cache"

    def _why_before_inputs_are_known(self, run: Run, title: str) -> str:
        before = run.store.recall("last", digest(title))
        if self.name in run.force or not before:
            return self._why(run, title, "", {})
        settings_and_code = {
            key: value for key, value in before.items() if not key.startswith("input")
        }
        return differences(settings_and_code, self._fingerprint(run, {})) or MAY_RUN


def stage(**reads: Sequence[str]) -> Callable[[Callable[..., None]], Stage]:
    return lambda function: Stage(function, reads)


def _each(value: Product | list[Product]) -> list[Product]:
    return value if isinstance(value, list) else [value]


def _in_order(value: Product | list[Product], files: Sequence[str]) -> list[Product]:
    """By content, so that renaming files does not reorder them."""
    return sorted(_each(value), key=lambda product: [product[file] for file in files])


def _is_pending(value: object) -> bool:
    return any(item is PENDING for item in (value if isinstance(value, list) else [value]))


def _noted_in(marker: Path) -> object:
    try:
        return ResultRecord.deserialize(marker.read_bytes()).result
    except Exception:  # whatever is wrong with it, it is rewritten
        return None
