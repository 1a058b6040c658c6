"""The names that programs may rely on. Everything else in the package is free to change."""

from fareplan.errors import InputError
from fareplan.models import evaluate, read_instance, solve
from fareplan.pipeline import RunResult, run
from fareplan.pricing.files import read_menu
from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import Plan
from fareplan.pricing.quote import fare
from fareplan.pricing.solution import Evaluation, Solution, SolverOptions

__all__ = [
    "Evaluation",
    "InputError",
    "Instance",
    "Plan",
    "RunResult",
    "Solution",
    "SolverOptions",
    "evaluate",
    "fare",
    "read_instance",
    "read_menu",
    "run",
    "solve",
]
