"""The one search that may be running for the page."""

import logging
import threading
from typing import Any

from fareplan.errors import FareplanError
from fareplan.explore.form import Form
from fareplan.explore.simulator import Simulator
from fareplan.report.formats import count
from fareplan.solvers.clock import Watcher

log = logging.getLogger(__name__)


class Search:
    """It starts at once, in a thread of its own."""

    def __init__(self, simulator: Simulator, form: Form) -> None:
        self._simulator, self._form, self._watcher = simulator, form, Watcher()
        self._ending: dict[str, Any] | None = None
        threading.Thread(target=self._run, name="search", daemon=True).start()

    def stop(self) -> None:
        self._watcher.stopping.set()

    def state(self) -> dict[str, Any]:
        if self._ending:
            return {"running": False, **self._ending}
        doing, latest = (
            "Stopping" if self._watcher.stopping.is_set() else "Searching",
            self._watcher.latest,
        )
        best = f" The best so far earns {count(latest.profit)}." if latest and latest.profit else ""
        return {"running": True, "message": f"{doing}, for {self._watcher.seconds:.0f} s.{best}"}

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
