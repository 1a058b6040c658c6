"""Where tasks run side by side: in threads, in local processes, or on a Dask cluster."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeVar

from prefect import Task
from prefect.context import FlowRunContext
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner, ThreadPoolTaskRunner
from prefect.utilities.engine import link_state_to_task_run_result

from fareplan.cores import CORES
from fareplan.flows.cluster import Cluster, ClusterError, UnseenFiles, require_same_code
from fareplan.sources.discovery import bill_files
from fareplan.sources.places.shapes import shape_files
from fareplan.sources.trip_file import TripFile
from fareplan.stages.context import RunContext
from fareplan.stages.results import StageResult
from fareplan.store.fingerprint import code_of

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_DEFAULT_WORKERS = min(CORES, 8)
_INGEST = "fareplan.tasks.ingest"


def threads() -> TaskRunner[Any]:
    """A flow's own task runner. DuckDB releases the GIL, so threads are enough."""
    return ThreadPoolTaskRunner(max_workers=_DEFAULT_WORKERS)


class Workers:
    """Those of one run. No process starts, and no cluster is contacted, until it is needed."""

    def __init__(self, run: RunContext) -> None:
        self._run, self._stack = run, ExitStack()
        self._count = run.settings.study.workers or _DEFAULT_WORKERS
        self._cluster_in_use: Cluster | None = None
        self._has_checked_the_cluster = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def reading(self, files: Sequence[TripFile], run: RunContext) -> Iterator[RunContext]:
        """In this block, submitted tasks go to the cluster if it can read these files.

        It gives the context that each of those tasks should be called with.
        """
        flow_run = FlowRunContext.get()
        cluster = self._cluster_that_reads(files) if run.has_server and not run.scenario else None
        if cluster is None or flow_run is None:
            yield run.shared_by(min(len(files), _DEFAULT_WORKERS))
            return
        with flow_run.model_copy(update={"task_runner": cluster.runner}):
            self._cluster_in_use = cluster
            try:
                # A local cluster's processes share this machine's memory.
                yield run.shared_by(self._count, at_once=True) if cluster.is_local else run
            finally:
                self._cluster_in_use = None
        for call in run.journal.calls():  # their own lines went to the workers' terminals
            print_only = {"in_the_ui": False}
            log.info("%s, on the cluster", call.log_line, extra=print_only)

    def ingested(self, future: PrefectFuture[StageResult]) -> StageResult:
        if self._cluster_in_use is None:
            return future.result()
        result = self._cluster_in_use.result(future)
        require_same_code(code_of(_INGEST), result.code)
        link_state_to_task_run_result(future.state, result)  # for the UI's graph
        return result

    def submit(self, task: Task[Any, Result], **parameters: Any) -> PrefectFuture[Result]:
        """For a task that holds the GIL: to the cluster, or else to a process of this machine."""
        runner = self._cluster.runner if self._cluster else self._processes
        future: PrefectFuture[Result] = runner.submit(task, parameters)
        return future

    def submit_with_the_cache(
        self, task: Task[Any, Result], run: RunContext, **parameters: Any
    ) -> PrefectFuture[Result]:
        """For a task that runs stages: only a cluster that sees the run's files will do."""
        if self._cluster and not self._has_checked_the_cluster:
            self._has_checked_the_cluster = True
            side_files = [path for path in map(Path, run.settings.side_files) if path.is_file()]
            bills = bill_files(run.settings, run.workdir)
            try:
                paths = [*self._paths(run.trip_files), *side_files, *bills]
                self._cluster.require_able_workers(task.fn.__module__, paths)
            except UnseenFiles as error:
                self._run.warn(f"The scenarios are solved on this machine. {error}")
                self._cluster = None
        if self._cluster is None or self._cluster.is_local:
            run = run.shared_by(self._count, at_once=True)
        return self.submit(task, run=run, **parameters)

    def result(self, future: PrefectFuture[Result]) -> Result:
        return self._cluster.result(future) if self._cluster else future.result()

    def _cluster_that_reads(self, files: Sequence[TripFile]) -> Cluster | None:
        """Reading here gives the same result, so a fault of the cluster only costs time."""
        if len(files) < 2 or self._cluster is None:
            return None
        try:
            self._cluster.require_able_workers(_INGEST, self._paths(files))
        except ClusterError as error:
            self._run.warn(f"The trip files are read on this machine. {error}")
            return None
        return self._cluster

    def _paths(self, files: Sequence[TripFile]) -> list[Path]:
        """What a worker must see to read these files."""
        shapes = shape_files(self._run.settings.source.zone_shapes)
        return [self._run.scratch, *shapes, *(path for file in files for path in file.paths)]

    @cached_property
    def _cluster(self) -> Cluster | None:
        study = self._run.settings.study
        if study.dask_address is None:
            return None
        return Cluster(study.dask_address, self._count, study.dask_wait_seconds, self._stack)

    @cached_property
    def _processes(self) -> TaskRunner[Any]:
        return self._stack.enter_context(ProcessPoolTaskRunner(max_workers=self._count))
