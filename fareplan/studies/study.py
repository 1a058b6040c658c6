"""A study, its scenarios, and what it may know of the run that they vary."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class BaseRun(NamedTuple):
    """Of the calibrated model. Until it has run, these defaults stand in."""

    members_share: float = 1  # its table's members over today's
    profit: float = 0  # like the next, of today's table
    revenue: float = 0
    implied_elasticity: float | None = None  # of membership, if today's prices imply it
    cars: int = 0  # these two with stations
    pools: int = 0
    why_fixed: str = ""  # if the fleet is


@dataclass(frozen=True)
class Scenario:
    label: str
    changes: dict[str, Any]
    x: float | None = None  # its place on the chart's axis, if it has one
    series: str = ""

    def calibrated_changes(self, base: BaseRun) -> dict[str, Any]:
        """Other costs are next year's. And other zones must not imply other members."""
        changes = {re.sub(r"^costs\.", "next_costs.", k): v for k, v in self.changes.items()}
        is_the_same = all(
            key.startswith(("market", "rules", "menu", "next_costs")) for key in changes
        )
        if is_the_same or base.implied_elasticity is None:
            return changes
        return {"market.membership_elasticity": base.implied_elasticity} | changes


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    question: str
    scenarios: Sequence[Scenario]
    x_label: str = ""
    also_chart: str = ""  # a second figure to chart beside the goal
    caveat: str = ""  # what its figures do not show
    goal: str = "profit"

    def label_of(self, scenario: Scenario) -> str:
        return f"{self.name}: {scenario.label}"
