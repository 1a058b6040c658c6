"""Settings for the pricing problem and the questions asked of its answer."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from fareplan.errors import InputError
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.plan import OneOrFour
from fareplan.pricing.solving.instance import (
    Capacity,
    FairnessSlack,
    FreeKmBasis,
    Months,
    NestScale,
)
from fareplan.pricing.solving.levels import LevelList, Levels, MinuteLevels, PlanLevels
from fareplan.pricing.solving.rules import PlanCount
from fareplan.pricing.solving.solution import SolverOptions
from fareplan.validation import Amount, Frozen, Number, Whole

_USUAL_VEHICLES_PER_CUSTOMER = 0.02  # the paper's

GoalName = Literal["profit", "revenue", "trips", "members"]
CarCost = Annotated[
    Annotated[Amount, Tag("<number>")]
    | Annotated[dict[str, Amount], Field(min_length=1), Tag("<by class>")],
    Discriminator(lambda value: "<by class>" if isinstance(value, dict) else "<number>"),
]


class Costs(Frozen):
    """What serving customers costs."""

    fuel_per_km: Amount = Field(
        0.08, description="Fuel or power for one km (the paper's CF). Our assumption."
    )
    vehicle_per_month: CarCost = Field(
        450.0,
        description="What one vehicle costs a month (CO), or a table by class. Our assumption.",
    )
    vehicles_per_customer: Amount | None = Field(
        None,
        description="The vehicles that each member needs (VCR). Unset: the calibrated model counts "
        "the log's cars. If it cannot, and in the paper's model, 0.02.",
        examples=[_USUAL_VEHICLES_PER_CUSTOMER],
    )
    per_member: Amount = Field(
        0, description="Calibrated model: what a member costs a month, apart from any vehicle."
    )
    fixed_per_month: Amount = Field(
        0, description="Calibrated model: staff, office and all else that no price moves."
    )
    subsidy_per_month: Amount = Field(
        0, description="Calibrated model: grants and other income that no price moves."
    )
    per_minute: OneOrFour = Field(
        (0, 0, 0, 0),
        description="Calibrated model: what a rented minute costs. One number, or one a trip type.",
    )

    @property
    def vehicles_a_member(self) -> float:
        """In a fleet that follows the members."""
        given = self.vehicles_per_customer
        return _USUAL_VEHICLES_PER_CUSTOMER if given is None else given

    @property
    def of_a_members_vehicles(self) -> float:
        return self.vehicles_a_member and self.vehicles_a_member * self.of_a_vehicle()

    @property
    def fixed_less_subsidy(self) -> float:
        return self.fixed_per_month - self.subsidy_per_month

    def of_a_vehicle(self, vehicle_class: str | None = None) -> float:
        if not isinstance(given := self.vehicle_per_month, dict):
            return given
        for name, cost in given.items():
            if plain_name(name) == plain_name(vehicle_class or ""):
                return cost
        raise InputError(
            f"'costs.vehicle_per_month' has no cost for the class '{vehicle_class}'. Add it."
            if vehicle_class
            else "'costs.vehicle_per_month' is a table by class, which needs a fleet that is "
            "counted from trips with a vehicle and a class. Give one number instead."
        )


class NextCosts(Frozen):
    """Calibrated model: the costs that will be different in the year that is being planned."""

    fuel_per_km: Amount | None = Field(None, description="As in [costs].", examples=[0.12])
    vehicle_per_month: CarCost | None = Field(None, description="As in [costs].", examples=[480])
    per_member: Amount | None = Field(None, description="As in [costs].", examples=[1.5])
    fixed_per_month: Amount | None = Field(None, description="As in [costs].", examples=[9000])
    subsidy_per_month: Amount | None = Field(None, description="As in [costs].", examples=[4000])
    vehicles_per_customer: Amount | None = Field(
        None, description="As in [costs].", examples=[0.02]
    )
    per_minute: OneOrFour | None = Field(None, description="As in [costs].", examples=[0.04])

    def over(self, costs: Costs) -> Costs:
        return costs.model_copy(update={key: value for key, value in self if value is not None})


class MenuLevels(Levels):
    """The values that each attribute may take. The defaults are the paper's two-level grid."""

    registration_fee: LevelList = Field(
        (0, 30), description="The fee for being a member (the paper's Y)."
    )
    free_km: LevelList = Field((0, 4), description="The km that each trip includes (F).")
    km_fee: LevelList = Field((0.1, 0.6), description="The fee for each km beyond those (L).")
    minute_fee: MinuteLevels = Field(
        (0.1, 0.18),
        description="The fee for each minute (M): one list, or four, one for each trip type.",
    )


class MenuGrid(Frozen):
    """The part of `[menu]` that the coefficients are scaled by."""

    levels: MenuLevels = MenuLevels()


class FlatFees(Frozen):
    """The part of `[menu]` that both models read."""

    flat_minute_fee: bool = Field(
        False, description="Whether a plan has one minute fee for all places and times."
    )


class TiedPrices(FlatFees):
    """The part of `[menu]` that the calibrated search reads."""

    vehicles_apart: bool = Field(
        False, description="Calibrated model: let a price move by another share in each class."
    )


class MenuShape(FlatFees, MenuGrid):
    """The part of `[menu]` that the paper's solvers read."""

    plans: PlanCount = Field(3, description="How many plans are offered.")
    min_plan_gap: Amount = Field(
        0.1,
        description="If two plans differ only in minute fees, the least gap between their sums.",
    )
    plan_levels: tuple[PlanLevels, ...] = Field(
        (), description="Own levels for the first plans: [{ registration_fee = [0] }]."
    )


class Menu(TiedPrices, MenuShape):
    """The shape of the price table, or the table itself."""

    chosen: str | None = Field(
        None,
        description="A file with a price table to publish in place of the optimiser's.",
        examples=["menu.csv"],
    )
    start: str | None = Field(
        None,
        description="Calibrated model: a table whose plans and parts are searched, not today's.",
        examples=["start.csv"],
    )


class FleetCapacity(Frozen):
    """The part of `[model]` that both models read."""

    capacity_share: Amount = Field(
        1, description="The share of each trip type's demand that the fleet can serve (O)."
    )
    capacity: Capacity | None = Field(
        None,
        description="The trips a month of each type that can be served, before that share.",
        examples=[[50000, 15000, 15000, 5000]],
    )


class Aim(FleetCapacity):
    """The part of `[model]` that the calibrated search reads."""

    goal: GoalName = Field(
        "profit",
        description="Calibrated model: what are you after? profit, revenue, trips or members.",
    )


class ModelSettings(Aim):
    """The demand model, its capacity, fairness, choice and billing. Defaults are the paper's."""

    kind: Literal["paper", "calibrated"] = Field(
        "paper", description="paper, or calibrated: on your own members, from today's plans."
    )
    fairness_slack: FairnessSlack = Field(
        1.1,
        description="No segment gets more than this times its share of a plan's trips (eq. 10).",
    )
    nest_scale: NestScale = Field(
        1, description="1 is plain logit. Nearer 0, similar plans only share their customers."
    )
    free_km_basis: FreeKmBasis = Field(
        "average_trip", description="Free km come off the average_trip, or off each_trip."
    )
    registration_months: Months = Field(
        1, description="The months that one registration fee pays for."
    )


class Solver(SolverOptions):
    """How the pricing problem is solved."""

    best_menus: Annotated[Whole, Field(ge=1, le=1000)] = Field(
        5, description="How many of the best distinct tables to report (screen only)."
    )


class Confidence(Frozen):
    """How the answer holds up when the coefficients are wrong."""

    draws: Annotated[Whole, Field(ge=0, le=10_000)] = Field(
        0, description="How many sets of coefficients to draw and solve. 0: none."
    )
    spread: Annotated[Number, Field(ge=0, le=3)] = Field(
        0.3, description="Each coefficient is multiplied by exp(spread × a standard normal)."
    )
    seed: Annotated[Whole, Field(ge=0)] = Field(0, description="The seed of the random draws.")
