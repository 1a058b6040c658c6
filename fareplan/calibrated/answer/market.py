"""The calibrated model's figures, as `market` in a run's JSON. All are per month."""

from fareplan.calibrated.answer.budget import BudgetBasis, BudgetMonth
from fareplan.calibrated.answer.stations import FleetFigures
from fareplan.calibrated.fit.estimate import Estimate, LogFigures
from fareplan.calibrated.learning.evidence import Learning
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import optional
from fareplan.pricing.solving.solution import Evaluation, Solution
from fareplan.settings.pricing import GoalName
from fareplan.validation import Frozen


class TableFigures(Frozen):
    plans: tuple[Plan, ...]
    profit: float
    members: float
    leavers: float  # of today's members
    joiners: float
    members_by_plan: tuple[float, ...]
    revenue: float
    trips: float
    variants: dict[str, str]  # each new name, and the plan of today's that it was taken for


class Gain(Frozen):
    """Of a table over today's, in a mean month of the horizon unless a name says otherwise.

    The percentages are of today's figure under the same beliefs, and None where that is 0.
    """

    amount: float
    lowest: float
    highest: float
    first_year: float
    long_run: float
    percent: float | None
    lowest_percent: float | None
    highest_percent: float | None
    first_year_percent: float | None
    long_run_percent: float | None


class Bolder(Frozen):
    """The best table found without `rules.max_loss_percent`."""

    plans: tuple[Plan, ...]
    profit: float
    gain: Gain
    profit_gain: Gain | None = optional()
    new_cars: tuple[int, ...] | None = optional()  # of each station


class MarketFigures(Frozen):
    goal: GoalName = "profit"
    log: LogFigures
    estimate: Estimate
    learning: Learning
    gain: Gain  # in the goal's own unit
    profit_gain: Gain | None = optional()  # where the goal is not profit
    today: TableFigures
    menu: TableFigures  # the table found or given
    fleet: FleetFigures | None = None  # None if it follows the members
    bolder: Bolder | None = None  # only where that rule binds
    budget: tuple[BudgetMonth, ...] | None = None  # like the next, None if the run lacks its months
    budget_basis: BudgetBasis | None = None

    @property
    def gain_in_profit(self) -> Gain:
        return self.profit_gain or self.gain

    @property
    def car_changes(self) -> list[int]:
        return self.fleet.changes if self.fleet else []


class FewChanges(Frozen):
    """The best table found that moves so many prices, and its gain on today's."""

    changes: int
    gain: float
    plans: tuple[Plan, ...]


class CalibratedSolution(Solution):
    """`bound` is what a personal plan for every member would earn.

    It is None with stations, and for another goal than profit.
    """

    bound: float | None  # type: ignore[assignment]
    gap: float | None  # type: ignore[assignment]
    market: MarketFigures
    loses_the_least: bool | None = optional()  # no table kept the default of no loss
    by_changes: tuple[FewChanges, ...] | None = optional()  # under `rules.max_changes`


class CalibratedEvaluation(Evaluation):
    bound: float | None  # type: ignore[assignment]
    market: MarketFigures
