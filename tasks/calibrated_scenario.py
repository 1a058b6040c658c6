from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.pricing.plans.plan import Plan
from fareplan.stages.results import StageOutput, StageResult
from fareplan.studies.calibrated import calibrated_answer
from fareplan.tasks.stage import stage


@stage(enrolled=MEMBER_FILES, searched=["instance.json", "solution.json"])
def calibrated_scenario(
    out: StageOutput, enrolled: StageResult, searched: StageResult, base_table: tuple[Plan, ...]
) -> None:
    """Score the base table in a scenario of the calibrated model, beside the scenario's own."""
    instance = CalibratedInstance.read(searched.read("instance.json", Terms), enrolled.files)
    solution = searched.read("solution.json", CalibratedSolution)
    out.write("answer.json", calibrated_answer(instance, solution, base_table))
