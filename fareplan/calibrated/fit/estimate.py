"""What the log says of today, and what was estimated from it. All figures are per month."""

from datetime import date

from fareplan.settings.market import USUAL_HORIZON, Horizon
from fareplan.settings.pricing import Costs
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


class LoggedMonth(Frozen):
    """A whole calendar month of the log, or its mean month, billed at today's table without tax."""

    month: date | None  # None for the mean month
    trips: float
    km: float
    minutes: tuple[float, ...]  # of each trip type
    members: float
    fares: float
    fees: float
    takings: float | None = None  # what it really brought, where the log shows that

    @property
    def revenue(self) -> float:
        return self.fares + self.fees

    def running_costs(self, costs: Costs) -> float:
        of_time = sum(
            rate * minutes for rate, minutes in zip(costs.per_minute, self.minutes, strict=True)
        )
        of_members = self.members * (costs.of_a_members_vehicles + costs.per_member)
        return costs.fuel_per_km * self.km + of_time + of_members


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
