"""A solve's time limit, and the record of its progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event

from fareplan.pricing.solving.solution import Progress

_LONGEST_SILENCE_SECONDS = 5.0


class OutOfTime(Exception):
    """The time limit has passed."""


class Watcher:
    """Follows a solve from another thread, and may stop it."""

    def __init__(self) -> None:
        self.stopping, self._started = Event(), time.monotonic()
        self.latest: Progress | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def note(self, progress: Progress) -> None:
        self.latest = progress


class Clock:
    def __init__(
        self,
        time_limit: float = math.inf,
        listener: Callable[[Progress], None] | None = None,
        stopping: Event | None = None,
    ) -> None:
        self._started = time.monotonic()
        self._time_limit = time_limit
        self._listener = listener
        self._stopping = stopping or Event()  # once it is set, no time remains
        self.history: list[Progress] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return 0.0 if self.is_stopped else max(self._time_limit - self.elapsed, 0.0)

    @property
    def is_stopped(self) -> bool:
        return self._stopping.is_set()

    def part(self) -> "Clock":
        """For one step of the solve: it has the time that remains, and is stopped with this one."""
        return Clock(self.remaining, stopping=self._stopping)

    def check(self) -> None:
        if not self.remaining:
            raise OutOfTime

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For the little work that must be done even after the time limit."""
        held = self._time_limit, self._stopping
        self._time_limit, self._stopping = math.inf, Event()
        try:
            yield
        finally:
            self._time_limit, self._stopping = held

    def report(self, profit: float | None, bound: float | None, *, final: bool = False) -> None:
        """Record a better profit at once, and a better bound ever more rarely."""
        now = self.elapsed
        if self.history and not final:
            last = self.history[-1]
            pause = min(max(last.seconds / 4, 0.005), _LONGEST_SILENCE_SECONDS)
            if profit == last.profit and now - last.seconds < pause:
                return
        self.history.append(Progress(seconds=now, profit=profit, bound=bound))
        if self._listener:
            self._listener(self.history[-1])
