"""Work on large arrays, cut into blocks that fit the processor's cache and run side by side.

NumPy lets go of the GIL, so threads are enough. Where blocks end must depend only on the data:
the results are then the same on any machine.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

CORES = os.cpu_count() or 1
_MOST_THREADS = 8  # more would only wait for memory
_threads = ContextVar("threads", default=CORES)


@contextmanager
def using_threads(count: int) -> Iterator[None]:
    before = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(before)


def for_each(function: Callable[[Block], Result], blocks: Sequence[Block]) -> list[Result]:
    """`function` must not call this in turn: it would wait for its own threads."""
    threads = min(_threads.get(), _MOST_THREADS)
    if min(threads, len(blocks)) <= 1:
        return [function(block) for block in blocks]
    return list(_pool(threads, os.getpid()).map(function, blocks))


@cache
def _pool(threads: int, _process: int) -> ThreadPoolExecutor:
    """It is kept, since new threads may not get the memory that earlier ones freed.

    `_process` gives a forked process a pool of its own: it does not inherit the threads.
    """
    return ThreadPoolExecutor(threads, "blocks")


def blocks_of(count: int, size: int) -> list[slice]:
    """A few are not worth cutting."""
    if count <= 2 * size:
        return [slice(None)]
    return [slice(first, first + size) for first in range(0, count, size)]
