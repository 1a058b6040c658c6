from fareplan.analysis.assessment import assess_menu
from fareplan.pricing.instance import Instance
from fareplan.pricing.solution import Solution, SolverOptions
from fareplan.settings.operations import SolveBudget
from fareplan.settings.pricing import Confidence, Solver
from fareplan.tasks.stage import Files, Work, stage


@stage(solved=["instance.json", "solution.json"])
def assess(
    work: Work, solved: Files, confidence: Confidence, solver: Solver, study: SolveBudget
) -> None:
    """Score today's plans, price the business rules, and test the menu on drawn coefficients."""
    instance = solved.read("instance.json", Instance)
    options = SolverOptions(gap=solver.gap, time_limit=study.time_limit)
    result = assess_menu(instance, solved.read("solution.json", Solution), confidence, options)
    work.write("assessment.json", result)
