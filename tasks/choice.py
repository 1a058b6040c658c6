from fareplan.paper.cautions import about_a_chosen_table
from fareplan.paper.solvers.solve import score
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Solution
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.stage import stage


@stage(solved=["instance.json", "solution.json"])
def choice(out: StageOutput, solved: StageResult, plans: tuple[Plan, ...]) -> None:
    """Score the analyst's own table in the paper's model, to publish in place of the best one."""
    instance, best = solved.read("instance.json", Instance), solved.read("solution.json", Solution)
    outcome = score(instance, plans)[0]
    out.write("solution.json", best.giving_way_to(outcome, *about_a_chosen_table(instance, plans)))
