"""The names that programs may rely on. Everything else in the package is free to change."""

from fareplan.analysis.what_if import Evaluation, evaluate
from fareplan.errors import InputError
from fareplan.pipeline import RunResult, run
from fareplan.pricing.files import read_instance, read_menu
from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Solution, SolverOptions
from fareplan.solvers.solve import solve

__all__ = [
    "Evaluation",
    "InputError",
    "Instance",
    "Plan",
    "RunResult",
    "Solution",
    "SolverOptions",
    "evaluate",
    "read_instance",
    "read_menu",
    "run",
    "solve",
]
