"""The calibrated model's figures, as `market` in a run's JSON. All are per month."""

from fareplan.calibrated.fit.estimate import Estimate, LogFigures
from fareplan.calibrated.learning.evidence import Learning
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import optional
from fareplan.pricing.solving.solution import Evaluation, Solution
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

    The percentages are of today's profit under the same beliefs, and None where that is 0.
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


class MarketFigures(Frozen):
    log: LogFigures
    estimate: Estimate
    learning: Learning
    gain: Gain
    today: TableFigures
    menu: TableFigures  # the table found or given


class FewChanges(Frozen):
    """The best table found that moves so many prices, and its gain on today's."""

    changes: int
    gain: float
    plans: tuple[Plan, ...]


class CalibratedSolution(Solution):
    """`bound` is what a personal plan for every member would earn."""

    market: MarketFigures
    by_changes: tuple[FewChanges, ...] | None = optional()  # under `rules.max_changes`


class CalibratedEvaluation(Evaluation):
    market: MarketFigures
