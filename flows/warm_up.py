"""What a run can do while it waits for its server: load what its stages are going to need."""

import logging
from collections.abc import Collection
from importlib import import_module

from fareplan.errors import FareplanError
from fareplan.flows.replan import dry_run
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Solution
from fareplan.settings.root import Settings
from fareplan.store.database import database
from fareplan.store.runs import Manifest
from fareplan.store.workdir import Workdir

# Those that a stage imports only when it runs. Charts are drawn anew after a new solution.
_SLOW_IMPORTS = {
    "assign": ["polars"],
    "segment": ["sklearn.cluster"],
    "solve": ["matplotlib.figure", "matplotlib.backends.backend_agg"],
    "search": ["matplotlib.figure", "matplotlib.backends.backend_agg"],
}


def warm_up(workdir: Workdir, settings: Settings, force: Collection[str]) -> None:
    """It says nothing: the run itself meets the same warnings and faults."""
    import_module("fastapi.encoders")  # for Prefect, which stores the flow's parameters with it
    for model in (Instance, Solution, Manifest):
        model.model_rebuild()
    logging.disable()
    try:
        with database() as db:
            db.rows("SELECT ?", 1)  # DuckDB loads its time zones, and looks for optional modules
        for call in dry_run(workdir, settings, force):
            if call.entry.state == "ran":
                for module in _SLOW_IMPORTS.get(call.stage, ()):
                    import_module(module)
    except (FareplanError, OSError):
        pass
    finally:
        logging.disable(logging.NOTSET)
