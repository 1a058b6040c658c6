"""What the rest of fareplan needs of a model, and the one place where the model is chosen.

A model is imported only when it is met, to keep the other quick to start.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, TypeAlias, TypeVar, cast

from fareplan.files.text import read_document
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import in_run_folder
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Evaluation, Progress, Solution, SolverOptions
from fareplan.report.formats import Description
from fareplan.validation import validated

if TYPE_CHECKING:
    from fareplan.calibrated.fit.instance import CalibratedInstance

log = logging.getLogger(__name__)

AnyInstance: TypeAlias = "Instance | CalibratedInstance"
OnProgress = Callable[[Progress], None] | None
Problem = TypeVar("Problem")


@dataclass(frozen=True)
class Model(Generic[Problem]):
    read: Callable[[object, Path], Problem]  # a parsed instance file, and where it lies
    solve: Callable[[Problem, SolverOptions, OnProgress], Solution]
    evaluate: Callable[[Problem, Sequence[Plan]], Evaluation]
    describe: Callable[[Problem, Solution | Evaluation], Description]
    write_model: Callable[[Problem, Path], None] | None = None  # for another solver, if linear


def model_named(kind: object) -> Model[Any]:
    if kind == "calibrated":
        from fareplan.calibrated.answer import solve as calibrated
        from fareplan.calibrated.fit.instance import CalibratedInstance
        from fareplan.report.calibrated import market

        read = CalibratedInstance.beside
        return Model(read, calibrated.solve_within, calibrated.evaluate, market.describe)
    from fareplan.paper import what_if
    from fareplan.paper.solvers import paper_methods
    from fareplan.paper.solvers import solve as solvers
    from fareplan.report.paper import outcome

    return Model(
        lambda document, path: validated(Instance, document, str(path)),
        solvers.solve,
        what_if.evaluate,
        outcome.describe,
        paper_methods.write_model,
    )


def read_instance(path: Path | str) -> AnyInstance:
    """An instance file, or the instance of a run's folder."""
    document = read_document(path := in_run_folder(path, "instance.json"))
    kind = document.get("kind") if isinstance(document, dict) else None
    instance: AnyInstance = model_named(kind).read(document, path)
    return instance


def with_cars_of(sheet: Path, instance: AnyInstance) -> AnyInstance:
    """Every table is then scored with the `new_cars` of this stations.csv."""
    from fareplan.calibrated.fleet.sheet import read_car_changes

    terms = getattr(instance, "terms", None)
    changes, warnings = read_car_changes(sheet, terms.pools if terms else ())
    for warning in warnings:
        log.warning("%s", warning)
    return cast("CalibratedInstance", instance).with_cars(changes)


def solve(
    instance: AnyInstance, options: SolverOptions | None = None, on_progress: OnProgress = None
) -> Solution:
    """The most profitable table that can be found within the options' limits."""
    return model_named(instance.kind).solve(instance, options or SolverOptions(), on_progress)


def evaluate(instance: AnyInstance, plans: Sequence[Plan]) -> Evaluation:
    """Score any table, with any number of plans and any prices."""
    return model_named(instance.kind).evaluate(instance, plans)
