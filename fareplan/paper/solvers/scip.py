"""Running SCIP so that Ctrl-C and cancellation reach Python."""

import threading
from collections.abc import Callable

from pyscipopt import Model

from fareplan.errors import FareplanError

_POLL_SECONDS = 0.1
_GRACE_SECONDS = 1.0
_LIMITS = {"gaplimit", "timelimit", "duallimit", "sollimit", "bestsollimit", "totalnodelimit"}
_ENDINGS = {"optimal", "infeasible", "inforunbd", "userinterrupt", *_LIMITS}


def new_model(name: str) -> Model:
    model = Model(name)
    model.hideOutput()
    # Left on, SCIP swallows Ctrl-C and the solve looks finished.
    model.setParam("misc/catchctrlc", False)
    return model


def optimise(
    model: Model, seconds: float, gap: float, while_waiting: Callable[[], None] | None = None
) -> None:
    """Solve in a thread without the GIL, leaving this one free to receive signals."""
    model.setParam("limits/time", min(seconds, 1e9))
    model.setParam("limits/gap", gap)
    finished = threading.Event()
    failures: list[Exception] = []

    def work() -> None:
        try:
            model.optimizeNogil()
        except Exception as error:  # PySCIPOpt raises nothing narrower
            failures.append(error)
        finally:
            finished.set()

    threading.Thread(target=work, name="scip", daemon=True).start()
    try:
        while not finished.wait(_POLL_SECONDS):
            if while_waiting:
                while_waiting()
    finally:
        if not finished.is_set():
            model.interruptSolve()
            finished.wait(_GRACE_SECONDS)  # SCIP does not look up in the middle of an LP
    if failures or model.getStatus() not in _ENDINGS:
        raise FareplanError(f"SCIP stopped abnormally: {failures or model.getStatus()}.")
