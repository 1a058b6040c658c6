"""The searches that the page's tabs have started. Each tab follows its own, by its id."""

import logging
import secrets
import threading
from typing import Any

from fareplan.errors import FareplanError, InputError
from fareplan.explore.answers import in_a_year
from fareplan.explore.form import Form
from fareplan.explore.simulator import Draft, Simulator
from fareplan.pricing.solving.clock import Watcher
from fareplan.report.formats import count

log = logging.getLogger(__name__)

_MOST_RUNNING, _MOST_KEPT = 4, 100


class Search:
    """It starts at once, in a thread of its own."""

    def __init__(self, simulator: Simulator, form: Form) -> None:
        self._simulator, self._form, self._watcher = simulator, form, Watcher()
        self.id = secrets.token_hex(8)
        self._ending: dict[str, Any] | None = None
        threading.Thread(target=self._run, name="search", daemon=True).start()

    @property
    def is_wanted(self) -> bool:
        """It is running, and nobody has stopped it."""
        return not (self._ending or self._watcher.stopping.is_set())

    def stop(self) -> None:
        self._watcher.stopping.set()

    def state(self) -> dict[str, Any]:
        if self._ending:
            return {"id": self.id, "running": False, **self._ending}
        doing, latest = (
            "Stopping" if self._watcher.stopping.is_set() else "Searching",
            self._watcher.latest,
        )
        best = ""
        if latest and latest.profit and self._simulator.goal == "profit":
            best = f" The best so far earns {count(latest.profit)} a month."
        message = f"{doing}, for {self._watcher.seconds:.0f} s.{best}"
        return {"id": self.id, "running": True, "message": message}

    def _run(self) -> None:
        form = self._form
        try:
            assert form.whole
            found = self._simulator.optimise(
                form.whole, form.locked, form.elasticities, self._watcher
            )
            self._ending = self._outcome(*found)
        except FareplanError as error:
            self._ending = {"message": str(error)}
        except Exception:  # the page must not wait for ever
            log.exception("The search failed.")
            self._ending = {"message": "The search failed. That is a fault in fareplan."}

    def _outcome(self, found: Draft, value: float, is_proven: bool) -> dict[str, Any]:
        """A better table on the page stays. Only a search that ends may put it within the rules."""
        simulator, form, was_stopped = self._simulator, self._form, self._watcher.stopping.is_set()
        assert form.whole
        assert form.draft
        own, goal = simulator.verdict(form.draft, form.elasticities), simulator.goal
        more = value - getattr(own.figures, goal)
        amount, unit = in_a_year(abs(more), goal)
        difference, how = f"{amount.lstrip('+')} {unit}", "Stopped" if was_stopped else "Done"
        standing = "proven optimal on the run's price levels" if is_proven else "not proven best"
        if more <= 0 and (was_stopped or not own.faults):
            best = "best so far" if was_stopped else "best found"
            lead = f"brings {difference} less" if amount != "0" else "is no better"
            message = f"{how}. Your table stays, since the {best} {lead}."
            return {"message": message, "cells": form.texts_of(form.whole.plans)}
        if more > 0:
            words = f"It brings {difference} more than your table did, and is {standing}"
        else:
            words = f"Your table broke a rule. This one brings {difference} less, and is {standing}"
        message = f"{how}. {words}. Undo brings yours back."
        return {"message": message, "cells": form.texts_of(found.plans)}


class Searches:
    """Only a few run at once: one more stops the oldest."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._lock = simulator, threading.Lock()
        self._newest_first: list[Search] = []

    def start(self, form: Form) -> Search:
        with self._lock:
            searches = [Search(self._simulator, form), *self._newest_first]
            wanted = [search for search in searches if search.is_wanted]
            for search in (*wanted[_MOST_RUNNING:], *searches[_MOST_KEPT:]):
                search.stop()
            self._newest_first = searches[:_MOST_KEPT]
        return searches[0]

    def find(self, search_id: str) -> Search:
        for search in self._newest_first:
            if search.id == search_id:
                return search
        raise InputError("That search is gone. Start it again.")
