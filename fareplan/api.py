"""The names that programs may rely on. Everything else in the package is free to change."""

from fareplan.errors import InputError
from fareplan.models import evaluate, read_instance, solve
from fareplan.pipeline import RunResult, run
from fareplan.pricing.billing.quote import fare
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import read_menu
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Evaluation, Solution, SolverOptions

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
