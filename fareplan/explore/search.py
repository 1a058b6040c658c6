"""The searches that the page's tabs have started. Each tab follows its own, by its id."""

import logging
import secrets
import threading
from typing import Any

from fareplan.errors import FareplanError, InputError
from fareplan.explore.form import Form
from fareplan.explore.simulator import Simulator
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
        best = f" The best so far earns {count(latest.profit)}." if latest and latest.profit else ""
        message = f"{doing}, for {self._watcher.seconds:.0f} s.{best}"
        return {"id": self.id, "running": True, "message": message}

    def _run(self) -> None:
        form = self._form
        try:
            found = self._simulator.optimise(form.locked, form.elasticities, self._watcher)
        except FareplanError as error:
            self._ending = {"message": str(error)}
        except Exception:  # the page must not wait for ever
            log.exception("The search failed.")
            self._ending = {"message": "The search failed. That is a fault in fareplan."}
        else:
            standing = "not proven best"
            if found.status == "optimal":
                standing = "proven optimal on the run's price levels"
            how = "Stopped. This is the best so far" if self._watcher.stopping.is_set() else "Done"
            message = f"{how}: {count(found.profit)} a month, {standing}."
            self._ending = {"message": message, "cells": form.texts_of(found.plans)}


class Searches:
    """Only a few run at once: one more stops the oldest, which keeps its best table so far."""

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
