from fareplan.paper.assessment import assess_table
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Solution, SolverOptions
from fareplan.settings.operations import SolveBudget
from fareplan.settings.pricing import Confidence, Solver
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage


@stage(solved=["instance.json", "solution.json"])
def assess(
    out: StageOutput,
    solved: StageResult,
    confidence: Confidence,
    solver: Solver,
    study: SolveBudget,
) -> None:
    """Score today's plans, price the business rules, and test the table on drawn coefficients."""
    instance = solved.read("instance.json", Instance)
    options = SolverOptions(gap=solver.gap, time_limit=study.time_limit)
    result = assess_table(instance, solved.read("solution.json", Solution), confidence, options)
    out.write("assessment.json", result)
