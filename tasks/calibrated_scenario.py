from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.calibrated.rules.faults import table_faults
from fareplan.pricing.plans.plan import Plan
from fareplan.stages.results import StageOutput, StageResult
from fareplan.studies.scenario import Answer
from fareplan.tasks.plumbing.instances import instance_of
from fareplan.tasks.stage import stage


@stage(enrolled=MEMBER_FILES, searched=["instance.json", "solution.json"])
def calibrated_scenario(
    out: StageOutput, enrolled: StageResult, searched: StageResult, base_table: tuple[Plan, ...]
) -> None:
    """Score the base table in a scenario of the calibrated model, beside the scenario's own.

    Both have the scenario's cars.
    """
    instance = instance_of(out, enrolled, searched.read("instance.json", Terms))
    solution = searched.read("solution.json", CalibratedSolution)
    base, trips = instance.react(base_table), solution.market.menu.trips
    fleet = solution.market.fleet
    answer = Answer(
        **solution.model_dump(include={"plans", "profit", "bound", "gap", "status", "members"}),
        leavers=round(solution.market.menu.leavers),
        joiners=round(solution.market.menu.joiners),
        served_percent=100 * trips / instance.terms.log.trips,
        profit_per_trip=solution.profit / (trips or 1),
        base_menu_profit=base.profit,
        goal=getattr(solution.market.menu, instance.terms.goal),
        base_menu_goal=instance.goal.value(base),
        cars=fleet and fleet.new_cars,
        trips_lost=fleet and fleet.new_trips_lost,
        base_menu_allowed=not table_faults(instance, base_table, base),
    )
    out.write("answer.json", answer)
