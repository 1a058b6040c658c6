"""A Dask cluster, and the ways in which it could hang a run or hand it a wrong result."""

import logging
import os
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from prefect.futures import PrefectFuture

from fareplan.errors import FareplanError, InputError
from fareplan.store.fingerprint import code_of

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_SECONDS_BETWEEN_LOOKS = 0.5
# Even without a dashboard, Dask would show its logs and tasks over HTTP to whoever asks.
_NO_WEB_PAGES: dict[str, list[str]] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


class ClusterError(FareplanError):
    """The cluster cannot be used, or cannot be trusted."""


class NoDaskExtra(ClusterError, InputError):
    """prefect-dask is not installed."""


class UnseenFiles(ClusterError):
    """A worker does not share this machine's files."""


class Cluster:
    """It is contacted, or started, when `runner` is first used, and let go when `stack` closes."""

    def __init__(self, address: str, local_workers: int, patience: float, stack: ExitStack) -> None:
        self._address, self._local_workers = address, local_workers
        self._patience, self._stack = patience, stack
        self.is_local = address == "local"

    @cached_property
    def runner(self) -> Any:
        try:
            import dask.config
            from prefect_dask import DaskTaskRunner
        except ImportError:
            raise NoDaskExtra(
                "'study.dask_address' needs the dask extra: `pip install '.[dask]'` in the clone."
            ) from None
        if self.is_local:
            self._stack.enter_context(dask.config.set(_NO_WEB_PAGES))
            size = {"n_workers": self._local_workers, "threads_per_worker": 1}
            on_loopback = {"host": "127.0.0.1", "dashboard_address": None}
            runner = DaskTaskRunner(cluster_kwargs=size | on_loopback)
        else:
            patience = {"timeout": self._patience}
            runner = DaskTaskRunner(address=self._address, client_kwargs=patience)
        self._stack.enter_context(runner)
        self._wait_for_a_worker(runner)
        return runner

    def result(self, future: PrefectFuture[Result]) -> Result:
        """Dask itself would wait for ever once the last worker has gone."""
        while True:
            future.wait(_SECONDS_BETWEEN_LOOKS)
            if future.wrapped_future.done():  # type: ignore[attr-defined]
                return future.result()
            self._wait_for_a_worker(self.runner)

    def require_able_workers(self, module: str, paths: Sequence[Path]) -> None:
        """Every worker has our code for `module`, and sees these files and folders."""
        client, names = self.runner.client, list(map(str, paths))
        for code in client.run(code_of, module, on_error="return").values():
            require_same_code(code_of(module), code if isinstance(code, dict) else {})
        for worker, missing in client.run(_missing, names).items():
            if missing:
                raise UnseenFiles(
                    f"The Dask worker {worker} does not see {missing[0]}. Mount the work folder "
                    "and the trips at the same paths on every worker."
                )

    def _wait_for_a_worker(self, runner: Any) -> None:
        deadline = time.monotonic() + self._patience
        try:
            if not runner.client.nthreads():
                log.info("The Dask cluster has no workers; waiting up to %g s", self._patience)
            while not runner.client.nthreads():
                if time.monotonic() > deadline:
                    raise ClusterError(
                        f"The Dask cluster at {self._address} has had no workers for "
                        f"{self._patience:g} s. Start one, raise 'study.dask_wait_seconds', or "
                        "unset 'study.dask_address'."
                    )
                time.sleep(_SECONDS_BETWEEN_LOOKS)
        except (OSError, ValueError) as error:
            raise ClusterError(
                f"No Dask scheduler answers at {self._address} ({error}). Check "
                "'study.dask_address'."
            ) from None


def require_same_code(ours: Mapping[str, str], theirs: Mapping[str, str]) -> None:
    differing = sorted(key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key))
    if differing:
        names = ", ".join(key.removeprefix("code ") for key in differing[:3])
        raise ClusterError(
            f"A worker has another version of fareplan or of a library (it differs in {names}), "
            "so its results are not used. Install the same versions on it, and restart it."
        )


def _missing(names: list[str]) -> list[str]:
    return [name for name in names if not os.access(name, os.R_OK)]
