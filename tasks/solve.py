import logging

from fareplan.paper.betas import Betas
from fareplan.paper.parameters import Demand
from fareplan.paper.problem import pricing_problem
from fareplan.paper.solvers import solve as solvers
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.rules import Rules
from fareplan.pricing.solving.solution import Progress, Timing
from fareplan.settings.pricing import Costs, MenuShape, ModelSettings, Solver
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage

log = logging.getLogger(__name__)


@stage(estimated=["demand.json"], weighted=["betas.json"])
def solve(
    out: StageOutput,
    estimated: StageResult,
    weighted: StageResult,
    menu: MenuShape,
    costs: Costs,
    model: ModelSettings,
    rules: Rules,
    current_plans: tuple[Plan, ...],
    solver: Solver,
) -> None:
    """Find the most profitable table, and have the checker recompute it."""
    demand, betas = estimated.read("demand.json", Demand), weighted.read("betas.json", Betas)
    instance = pricing_problem(demand, betas, menu, costs, model, rules, current_plans)
    options = solver if solver.method == "screen" else solver.model_copy(update={"best_menus": 1})
    solution = solvers.solve(instance, options, _log_progress)
    out.write("instance.json", instance)
    # Times differ from run to run, so they are kept apart from the answer.
    out.write("solution.json", solution.model_copy(update={"seconds": 0.0, "progress": ()}))
    out.write("timing.json", Timing(seconds=solution.seconds, progress=solution.progress))


def _log_progress(progress: Progress) -> None:
    if progress.seconds >= 2:
        log.info("solve: %s", progress)
