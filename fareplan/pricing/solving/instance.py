"""The pricing problem of section 3: the format of `instance.json`."""

from collections.abc import Iterable
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from fareplan.errors import InputError
from fareplan.pricing.plans.plan import PAPER_PRICES, PRICES, Plan
from fareplan.pricing.plans.tariff import ByTripType
from fareplan.pricing.solving.levels import Levels, LevelsByPrice, PlanLevels
from fareplan.pricing.solving.rules import PlanCount, Rules
from fareplan.validation import Amount, Frozen, Number, Share

Coefficient = Annotated[Number, Field(ge=-1e6, le=1e6)]
FairnessSlack = Annotated[Number, Field(ge=1)]
NestScale = Annotated[Number, Field(ge=1e-6, le=1)]
Months = Annotated[Number, Field(ge=1, le=1200)]
# Far more than any demand stands for "no limit".
Capacity = Annotated[tuple[Annotated[Number, Field(ge=0)], ...], Field(min_length=4, max_length=4)]
FreeKmBasis = Literal["average_trip", "each_trip"]
DistanceBands = tuple[tuple[Amount, Share], ...]  # (mean km, share of the trips) of each band

MEMBER_ROUNDING = 0.99  # eq. 16


class SegmentDemand(Frozen):
    """N, D, AVT and AVD of one segment, per month."""

    customers: Amount
    trips: ByTripType
    minutes_per_trip: ByTripType
    km_per_trip: ByTripType
    km_bands: Annotated[tuple[DistanceBands, ...], Field(min_length=4, max_length=4)] | None = (
        Field(default=None, exclude_if=lambda bands: bands is None)
    )

    @model_validator(mode="after")
    def _bands_add_up(self) -> Self:
        for trips, bands in zip(self.trips, self.km_bands or (), strict=False):
            if trips and abs(sum(share for _, share in bands) - 1) > 1e-4:
                raise ValueError("has km_bands whose shares do not add up to 1")
        return self


class Coefficients(Frozen):
    """β0 to β4 of one segment (eq. 6)."""

    beta_constant: Coefficient
    beta_registration: Coefficient
    beta_free_km: Coefficient
    beta_km_fee: Coefficient
    beta_minute_fee: Annotated[tuple[Coefficient, ...], Field(min_length=4, max_length=4)]

    @property
    def betas(self) -> tuple[float, ...]:
        """β1 to β4, in the order of `Plan.values`."""
        return (self.beta_registration, self.beta_free_km, self.beta_km_fee, *self.beta_minute_fee)

    @property
    def beta_by_price(self) -> dict[str, float]:
        return dict(zip(PAPER_PRICES, self.betas, strict=True))


class Segment(Coefficients, SegmentDemand):
    """Customers who travel alike and choose alike."""


USE_THE_OTHER_MODEL = 'Leave that out, or set model.kind = "calibrated".'


def require_paper_rules(rules: Rules, plans: Iterable[Plan]) -> None:
    """The paper's model must refuse a rule that it would not keep."""
    require_paper_plans(plans)
    require_paper_prices(limit.attribute for limit in rules.limits)
    for key, rule in rules.in_force.items():
        if rule.only_calibrated:
            raise InputError(f"The paper's model has no 'rules.{key}'. {USE_THE_OTHER_MODEL}")


def require_paper_plans(plans: Iterable[Plan]) -> None:
    given = (key for plan in plans for key, value in plan if value not in (None, (), {}))
    require_paper_prices(key for key in given if key not in ("name", "like"))


def require_paper_prices(names: Iterable[str]) -> None:
    """The paper's model must refuse a price that it would not bill."""
    for name in names:
        if not any(price.is_called(name) for price in PAPER_PRICES.values()):
            part = PRICES[name].part_name if name in PRICES else name
            raise InputError(f"The paper's model cannot bill '{part}'. {USE_THE_OTHER_MODEL}")


class Instance(Frozen):
    """Everything that a solver needs. Fields after `segments` are optional."""

    kind: ClassVar[str] = "paper"

    plans: PlanCount
    levels: Levels
    fuel_cost_per_km: Amount
    vehicles_per_customer: Amount
    monthly_cost_per_vehicle: Amount
    fairness_slack: FairnessSlack = 1.1
    capacity: Capacity
    min_plan_gap: Amount = 0.1
    flat_minute_fee: bool = False
    segments: Annotated[tuple[Segment, ...], Field(min_length=1)]

    plan_levels: tuple[PlanLevels, ...] = ()
    nest_scale: NestScale = 1.0
    free_km_basis: FreeKmBasis = "average_trip"
    registration_months: Months = 1.0
    current_plans: tuple[Plan, ...] = ()
    rules: Rules = Rules()
    note: str = ""  # where the figures come from, and whether they are synthetic
    format_version: Literal[1] = 1

    def levels_of(self, index: int) -> LevelsByPrice:
        """Of the plan at this index, before any rule."""
        own = self.plan_levels[index] if index < len(self.plan_levels) else None
        return self.levels.by_price(own)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_paper_rules(self.rules, self.current_plans)
        if len(self.plan_levels) > self.plans:
            raise ValueError(f"'plan_levels' has more entries than the {self.plans} 'plans'")
        for index, segment in enumerate(self.segments):
            if self.free_km_basis == "each_trip" and segment.km_bands is None:
                raise ValueError(f"'free_km_basis' each_trip needs 'segments[{index}].km_bands'")
        return self
