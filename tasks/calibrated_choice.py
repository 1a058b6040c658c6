from pathlib import Path

from fareplan.calibrated.advice.advice import advise
from fareplan.calibrated.advice.bill_changes import save_member_bills
from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.answer.solve import as_chosen
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.fleet.sheet import read_car_changes
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import Elasticities
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.instances import instance_of
from fareplan.tasks.stage import stage


@stage(enrolled=MEMBER_FILES, searched=["instance.json", "solution.json"])
def calibrated_choice(
    out: StageOutput,
    enrolled: StageResult,
    searched: StageResult,
    plans: tuple[Plan, ...],
    saved_under: Elasticities | None,
    cars: Path | None,
) -> None:
    """Score and explain the analyst's own table or cars, to publish in place of the best."""
    instance = instance_of(out, enrolled, searched.read("instance.json", Terms))
    best = searched.read("solution.json", CalibratedSolution)
    if cars:
        instance = instance.with_cars(read_car_changes(cars, instance.terms.pools)[0])
    reaction = instance.react(plans := plans or best.plans)
    out.write("solution.json", as_chosen(instance, best, plans, reaction, saved_under))
    out.write("advice.json", advise(instance, plans, reaction))
    with out.database() as db:
        save_member_bills(db, reaction, out / "member_bills.parquet")
