"""A scenario of the calibrated model, and its answer."""

import re
from collections.abc import Sequence
from typing import Any

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.estimate import Estimate
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.rules.faults import table_faults
from fareplan.pricing.plans.plan import Plan
from fareplan.studies.catalogue import Scenario
from fareplan.studies.scenario import Answer


def scenario_changes(scenario: Scenario, base: Estimate) -> dict[str, Any]:
    """Other costs are next year's. And other zones must not imply other members."""
    changes = {re.sub(r"^costs\.", "next_costs.", k): v for k, v in scenario.changes.items()}
    if all(key.startswith(("market", "rules", "menu", "next_costs")) for key in changes):
        return changes
    return {"market.membership_elasticity": base.membership_elasticity} | changes


def calibrated_answer(
    instance: CalibratedInstance, solution: CalibratedSolution, base_table: Sequence[Plan]
) -> Answer:
    base, trips = instance.react(base_table), solution.market.menu.trips
    return Answer(
        **solution.model_dump(include={"plans", "profit", "bound", "gap", "status", "members"}),
        leavers=round(solution.market.menu.leavers),
        joiners=round(solution.market.menu.joiners),
        served_percent=100 * trips / instance.terms.log.trips,
        profit_per_trip=solution.profit / (trips or 1),
        base_menu_profit=base.profit,
        base_menu_allowed=not table_faults(instance, base_table, base),
    )
