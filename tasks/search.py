from fareplan.calibrated.answer.solve import solve
from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.fit.terms import with_rules
from fareplan.calibrated.model.members import MEMBER_FILES
from fareplan.calibrated.rules.start import opened_by_the_limits, starting_from
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.rules import Rules
from fareplan.pricing.solving.solution import TimeLimit, Timing
from fareplan.settings.fleet import FleetRules
from fareplan.settings.pricing import Aim, NextCosts, TiedPrices
from fareplan.stages.results import StageOutput, StageResult
from fareplan.tasks.plumbing.instances import instance_of
from fareplan.tasks.stage import stage


@stage(enrolled=MEMBER_FILES, calibrated=["terms.json"])
def search(
    out: StageOutput,
    enrolled: StageResult,
    calibrated: StageResult,
    next_costs: NextCosts,
    rules: Rules,
    menu: TiedPrices,
    model: Aim,
    fleet: FleetRules,
    solver: TimeLimit,
    decimals: int,
    fee_zones: tuple[str, ...],
    start: tuple[Plan, ...],
) -> None:
    """Search for the best prices and cars within the rules."""
    instance = instance_of(out, enrolled, calibrated.read("terms.json", Terms))
    instance = instance.with_terms(next_costs=next_costs, decimals=decimals, fee_zones=fee_zones)
    instance = with_rules(instance, rules, menu, model).with_terms(fleet_rules=fleet)
    instance = opened_by_the_limits(starting_from(instance, start) if start else instance)
    solution = solve(instance, solver.time_limit)
    out.write("instance.json", instance.with_cars(solution.market.car_changes).terms)
    # Times differ from run to run, so they are kept apart from the answer.
    out.write("solution.json", solution.model_copy(update={"seconds": 0.0, "progress": ()}))
    out.write("timing.json", Timing(seconds=solution.seconds, progress=solution.progress))
