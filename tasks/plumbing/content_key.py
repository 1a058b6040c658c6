"""The stages' cache policy, and the lock that lets only one run make each result.

Prefect's own policies miss helpers and SQL, and trust a result whose files are gone. Its file lock
is never released after `kill -9`.
"""

import asyncio
from dataclasses import dataclass
from typing import Any

from filelock import FileLock, Timeout
from prefect.cache_policies import CachePolicy
from prefect.context import TaskRunContext
from prefect.filesystems import LocalFileSystem
from prefect.locking.protocol import LockManager

from fareplan.errors import FareplanError
from fareplan.stages.cached_call import StageDefinition
from fareplan.store.artifacts import Store


@dataclass(kw_only=True)
class ContentKey(CachePolicy):
    """The hash of a stage's code, of its settings and of the content of its inputs."""

    stage: StageDefinition

    def compute_key(
        self,
        task_ctx: TaskRunContext,
        inputs: dict[str, Any],
        flow_parameters: dict[str, Any],
        **kwargs: Any,
    ) -> str | None:
        """It also makes Prefect's record of the result agree with what is really in the cache."""
        call = self.stage.call(**inputs)
        store, records = call.run.store, task_ctx.result_store
        # Which work folder holds the records is known only from the arguments.
        records.result_storage = LocalFileSystem(basepath=str(store.prefect_records))
        records.lock_manager = KeyLock(store)
        try:
            with FileLock(store.lock_file(call.key)):  # waits for a run that is making it now
                if stored := call.stored_result():
                    records.write(stored, call.key)
                else:
                    (store.prefect_records / call.key).unlink(missing_ok=True)
            # If it is not stored, another run may yet store it first; else the stage notes again.
            call.note(reason="", quietly=stored is None)
        except (FareplanError, OSError):
            return None  # Prefect would only log it. The task meets the same fault, and fails.
        return call.key


class KeyLock(LockManager):
    """One task run's lock on its key. The operating system frees it if the process is killed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._held: dict[str, FileLock] = {}

    def acquire_lock(
        self,
        key: str,
        holder: str,
        acquire_timeout: float | None = None,
        hold_timeout: float | None = None,
    ) -> bool:
        lock = FileLock(self._store.lock_file(key), thread_local=False)
        try:
            lock.acquire(acquire_timeout)
        except Timeout:
            return False
        self._held[key] = lock
        return True

    def release_lock(self, key: str, holder: str) -> None:
        if lock := self._held.pop(key, None):
            lock.release()

    def is_locked(self, key: str) -> bool:
        return key in self._held

    def is_lock_holder(self, key: str, holder: str) -> bool:
        return key in self._held

    def wait_for_lock(self, key: str, timeout: float | None = None) -> bool:
        return True  # a task reads its result only while it holds the lock

    async def aacquire_lock(
        self,
        key: str,
        holder: str,
        acquire_timeout: float | None = None,
        hold_timeout: float | None = None,
    ) -> bool:
        return await asyncio.to_thread(self.acquire_lock, key, holder, acquire_timeout)

    async def await_for_lock(self, key: str, timeout: float | None = None) -> bool:
        return True
