"""`@stage`: a function that writes files, as a Prefect task that is cached by content.

    @stage(cleaned=["trips.parquet"])
    def count(out: StageOutput, cleaned: StageResult, areas: Areas) -> None: ...

    counted = count(run, cleaned, settings.areas)

The task takes the run's context in place of `out`, and returns the files written to `out`. Its key
is made of its code and its other arguments:

- an earlier stage's result counts by the files named in the decorator, and shows only those;
- `PreparedTrips` counts as its four results, and a `History` as the two settings that it is of;
- a `Path` or a `TripFile` counts by its content;
- a section of the settings, under its own name, counts by the fields of the annotated type.
"""

import inspect
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import Future
from functools import wraps
from typing import TYPE_CHECKING, Any, Concatenate, ParamSpec
from uuid import uuid4

from prefect import Task, unmapped
from prefect.futures import PrefectConcurrentFuture, PrefectFutureList

from fareplan.stages.cached_call import StageDefinition
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.content_key import ContentKey

Arguments = ParamSpec("Arguments")


def stage(
    *, outside_the_key: Collection[str] = (), **reads: Sequence[str]
) -> Callable[
    [Callable[Concatenate[StageOutput, Arguments], None]],
    Task[Concatenate[RunContext, Arguments], StageResult],
]:
    def decorate(function: Callable[..., None]) -> Task[Any, StageResult]:
        definition = StageDefinition(function, reads, outside_the_key)

        @wraps(function)
        def cached(*positional: Any, **named: Any) -> StageResult:
            return definition.call(*positional, **named).result()

        def title(parameters: dict[str, Any]) -> str:
            return definition.call(**parameters).title

        cached.__signature__ = definition.signature  # type: ignore[attr-defined]
        return StageTask(
            cached,
            task_run_name=title,  # type: ignore[arg-type]
            cache_policy=ContentKey(stage=definition, isolation_level="SERIALIZABLE"),
            persist_result=True,
            result_serializer="json",
            refresh_cache=False,
            retries=0,  # the same inputs would fail in the same way
        )

    return decorate


def is_cached(task: Task[Any, StageResult], *positional: Any, **named: Any) -> bool:
    """Whether a call with these arguments would find its result stored."""
    assert isinstance(task.cache_policy, ContentKey)
    return task.cache_policy.stage.call(*positional, **named).stored_result() is not None


class StageTask(Task[..., StageResult]):
    """A task like any other, except that two kinds of call get no task run and go to `.fn`.

    A dry run has no server. And a study's scenarios would fill the UI with hundreds of cache hits.
    """

    if not TYPE_CHECKING:  # callers keep Prefect's own signatures

        def __call__(self, *positional, **named):
            if self._needs_no_task_run(arguments := self._by_name(positional, named)):
                return self.fn(**arguments)
            return super().__call__(*positional, **named)

        def submit(self, *positional, **named):
            if self._needs_no_task_run(arguments := self._by_name(positional, named)):
                return _finished(self.fn(**arguments))
            return super().submit(*positional, **named)

        def map(self, *positional, **named):
            arguments = self._by_name(positional, named)
            same = {k: v.value for k, v in arguments.items() if isinstance(v, unmapped)}
            same.setdefault("run", arguments["run"])
            if same["run"].has_server and not same["run"].scenario:
                return super().map(*positional, **named)
            varying = {k: v for k, v in arguments.items() if k not in same}
            rows = (
                dict(zip(varying, row, strict=True)) for row in zip(*varying.values(), strict=True)
            )
            return PrefectFutureList([self.submit(**same, **row) for row in rows])

    def _by_name(self, positional: Sequence[Any], named: dict[str, Any]) -> dict[str, Any]:
        """The function's own arguments, without Prefect's options such as `wait_for`."""
        names = inspect.signature(self.fn).parameters
        own = {name: value for name, value in named.items() if name in names}
        return dict(zip(names, positional, strict=False)) | own

    def _needs_no_task_run(self, arguments: dict[str, Any]) -> bool:
        run: RunContext = arguments["run"]
        return not run.has_server or bool(run.scenario and is_cached(self, **arguments))


def _finished(result: StageResult) -> PrefectConcurrentFuture[StageResult]:
    future: Future[StageResult] = Future()
    future.set_result(result)
    return PrefectConcurrentFuture(uuid4(), future)
