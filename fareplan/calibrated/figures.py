"""The calibrated model's figures, as `market` in a run's JSON. All are per month."""

from fareplan.calibrated.learning.evidence import Learning
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Evaluation, Solution
from fareplan.pricing.tariff import optional
from fareplan.settings.market import USUAL_HORIZON, Horizon
from fareplan.validation import Amount, Frozen, Share


class LogFigures(Frozen):
    """What the log itself says. The model's `today` should come close."""

    trips_kept: int
    customers: int
    members: float
    members_by_plan: tuple[float, ...] | None  # None where the log does not show the plans
    trips: float
    revenue: float | None  # monthly fees and bills; a trip without an amount counts at its fare
    fares_billed: float | None  # these three are of the trips that have an amount
    fares_computed: float | None
    share_within_10_percent: float | None


class Estimate(Frozen):
    """How members react. Where the log could not tell, `why_assumed` says why."""

    price_sensitivity: Amount  # κ
    standard_error: float | None = None
    plan_constants: tuple[float | None, ...]  # δ; None for a plan that takes no part in the choice
    plan_constant_errors: tuple[float | None, ...] | None = None
    log_likelihood: float | None = None
    choosers: int = 0
    why_assumed: str = ""
    usage_elasticity: float
    membership_elasticity: float = 0
    leaving_sensitivity: Amount = 0  # η
    reconsider_share: Share | None = None  # r; None where all are taken to reconsider at once
    horizon_months: Horizon = USUAL_HORIZON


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
    """`bound` is what a personal tariff for every member would earn."""

    market: MarketFigures
    by_changes: tuple[FewChanges, ...] | None = optional()  # under `rules.max_changes`


class CalibratedEvaluation(Evaluation):
    market: MarketFigures
