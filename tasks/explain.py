from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.advice.bill_changes import save_member_bills
from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.settings.operations import SolveBudget
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.instances import instance_of
from fareplan.tasks.stage import stage


@stage(enrolled=MEMBER_FILES, searched=["instance.json", "solution.json"])
def explain(
    out: StageOutput, enrolled: StageResult, searched: StageResult, study: SolveBudget
) -> None:
    """Rank the changes, see who pays for them, price the rules, and vary the assumptions."""
    instance = instance_of(out, enrolled, searched.read("instance.json", Terms))
    solution = searched.read("solution.json", CalibratedSolution)
    reaction = instance.react(solution.plans)
    if solution.loses_the_least:  # no search could keep that rule
        instance = instance.with_rules(max_loss_percent=None)
    advice = advise(instance, solution.plans, reaction, study.time_limit, solution.market.bolder)
    out.write("advice.json", advice)
    with out.database() as db:
        save_member_bills(db, reaction, out / "member_bills.parquet")
