"""Reading, solving and scoring an instance, whichever of the two models it is of.

The calibrated model is imported only when it is met, to keep the paper's quick to start.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fareplan.errors import InputError
from fareplan.files.text import read_document
from fareplan.paper import what_if
from fareplan.paper.solvers import solve as solvers
from fareplan.pricing.files import in_run_folder
from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Progress, Solution, SolverOptions
from fareplan.validation import validated

if TYPE_CHECKING:
    from fareplan.calibrated.instance import CalibratedInstance


def read_instance(path: Path | str) -> "Instance | CalibratedInstance":
    """An instance file, or the instance of a run's folder."""
    path = in_run_folder(path, "instance.json")
    document = read_document(path)
    if not (isinstance(document, dict) and document.get("kind") == "calibrated"):
        return validated(Instance, document, str(path))
    from fareplan.calibrated.instance import CalibratedInstance, Terms
    from fareplan.calibrated.members import MEMBER_FILES

    files = {name: path.with_name(name) for name in MEMBER_FILES}
    return CalibratedInstance.read(validated(Terms, document, str(path)), files)


def solve(
    instance: "Instance | CalibratedInstance",
    options: SolverOptions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """The most profitable menu that can be found within the options' limits."""
    if isinstance(instance, Instance):
        return solvers.solve(instance, options, on_progress)
    from fareplan.calibrated import solve as calibrated

    options = options or SolverOptions()
    if options.method != SolverOptions().method or options.best_menus > 1:
        raise InputError(
            "The calibrated model has one search, which finds one table. Leave out 'method' and "
            "the number of best menus."
        )
    return calibrated.solve(instance, options.time_limit, on_progress)


def evaluate(
    instance: "Instance | CalibratedInstance", plans: Sequence[Plan]
) -> what_if.Evaluation:
    """Score any menu, with any number of plans and any prices."""
    if isinstance(instance, Instance):
        return what_if.evaluate(instance, plans)
    from fareplan.calibrated import solve as calibrated

    return calibrated.evaluate(instance, plans)
