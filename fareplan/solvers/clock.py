"""A solve's time limit, and the record of its progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fareplan.pricing.solution import Progress

_LONGEST_SILENCE_SECONDS = 5.0


class OutOfTime(Exception):
    """The time limit has passed."""


class Clock:
    def __init__(
        self, time_limit: float = math.inf, listener: Callable[[Progress], None] | None = None
    ) -> None:
        self._started = time.monotonic()
        self._time_limit = time_limit
        self._listener = listener
        self.history: list[Progress] = []

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self._time_limit - self.elapsed, 0.0)

    def check(self) -> None:
        if not self.remaining:
            raise OutOfTime

    @contextmanager
    def paused(self) -> Iterator[None]:
        """For the little work that must be done even after the time limit."""
        limit, self._time_limit = self._time_limit, math.inf
        try:
            yield
        finally:
            self._time_limit = limit

    def report(self, profit: float | None, bound: float, *, final: bool = False) -> None:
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
