"""Other processes or machines to run tasks on, and what can go wrong with them."""

import logging
import os
import time
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self, TypeVar

from prefect import Task
from prefect.futures import PrefectFuture
from prefect.task_runners import ProcessPoolTaskRunner, TaskRunner

from fareplan.errors import FareplanError, InputError
from fareplan.settings.operations import Study

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_MOST_DEFAULT_WORKERS = 8
_SECONDS_BETWEEN_LOOKS = 1.0


class ClusterError(FareplanError):
    """No task can be trusted to the cluster, so the whole run ends."""


class Workers:
    """Local processes, or a Dask cluster. Nothing starts until the first task is submitted."""

    def __init__(self, settings: Study) -> None:
        self._settings, self._stack = settings, ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def submit(self, task: Task[Any, Result], **parameters: Any) -> PrefectFuture[Result]:
        future: PrefectFuture[Result] = self._runner.submit(task, parameters)
        return future

    def result(self, future: PrefectFuture[Result]) -> Result:
        """Dask itself would wait for ever once the last worker has gone."""
        while self._settings.dask_address:
            future.wait(_SECONDS_BETWEEN_LOOKS)
            if future.wrapped_future.done():  # type: ignore[attr-defined]
                break
            self._wait_for_a_worker(self._runner)
        return future.result()

    @cached_property
    def _runner(self) -> TaskRunner[Any]:
        address = self._settings.dask_address
        count = self._settings.workers or min(os.cpu_count() or 1, _MOST_DEFAULT_WORKERS)
        if address is None:
            return self._stack.enter_context(ProcessPoolTaskRunner(max_workers=count))
        try:
            from prefect_dask import DaskTaskRunner
        except ImportError:
            raise InputError(
                "'study.dask_address' needs the dask extra: `pip install '.[dask]'` in the clone."
            ) from None
        if address == "local":
            local = {"n_workers": count, "threads_per_worker": 1}
            local_only = {"host": "127.0.0.1", "dashboard_address": None}
            runner = DaskTaskRunner(cluster_kwargs=local | local_only)
        else:
            patience = {"timeout": self._settings.dask_wait_seconds}
            runner = DaskTaskRunner(address=address, client_kwargs=patience)
        self._stack.enter_context(runner)
        self._wait_for_a_worker(runner)
        return runner

    def _wait_for_a_worker(self, runner: Any) -> None:
        address, seconds = self._settings.dask_address, self._settings.dask_wait_seconds
        deadline = time.monotonic() + seconds
        try:
            if not runner.client.nthreads():
                log.info("The Dask cluster has no workers; waiting up to %g s for one", seconds)
            while not runner.client.nthreads():
                if time.monotonic() > deadline:
                    raise ClusterError(
                        f"The Dask cluster at {address} has had no workers for {seconds:g} s. "
                        "Start one, raise 'study.dask_wait_seconds', or unset 'study.dask_address'."
                    )
                time.sleep(_SECONDS_BETWEEN_LOOKS / 5)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"No Dask scheduler answers at {address} ({error}). Check 'study.dask_address'."
            ) from None


def require_same_code(ours: Mapping[str, str], theirs: Mapping[str, str]) -> None:
    """A worker's result is cached under our key, so it must come from our code."""
    differing = sorted(key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key))
    if differing:
        names = ", ".join(key.removeprefix("code ") for key in differing[:3])
        raise ClusterError(
            f"A worker has another version of fareplan or of a library (it differs in {names}), "
            "so its result was not used. Install the same versions on every worker, and restart it."
        )
