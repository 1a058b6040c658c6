"""Settings for the pricing problem and the questions asked of its answer."""

from typing import Annotated

from pydantic import Field

from fareplan.pricing.instance import FairnessSlack, FreeKmBasis, Months, NestScale, PlanCount
from fareplan.pricing.plan import Capacity, LevelList, Levels, MinuteLevels, PlanLevels
from fareplan.pricing.solution import SolverOptions
from fareplan.validation import Amount, Frozen, Number, Whole


class Costs(Frozen):
    """What serving customers costs."""

    fuel_per_km: Amount = Field(0.08, description="CF; our assumption.")
    vehicle_per_month: Amount = Field(450, description="CO; our assumption.")
    vehicles_per_customer: Amount = Field(0.02, description="VCR; the paper's.")


class MenuLevels(Levels):
    """The values that each attribute may take. The defaults are the paper's two-level grid."""

    registration_fee: LevelList = Field((0, 30), description="Y.")
    free_km: LevelList = Field((0, 4), description="F, for each trip.")
    km_fee: LevelList = Field((0.1, 0.6), description="L.")
    minute_fee: MinuteLevels = Field(
        (0.1, 0.18), description="M: one list, or four, one for each trip type."
    )


class MenuGrid(Frozen):
    """The part of `[menu]` that the coefficients are scaled by."""

    levels: MenuLevels = MenuLevels()


class Menu(MenuGrid):
    """The shape of the price table."""

    plans: PlanCount = Field(3, description="How many plans are offered.")
    min_plan_gap: Amount = Field(
        0.1, description="Eq. 18: plans alike but for minute fees differ this much in their sum."
    )
    flat_minute_fee: bool = Field(False, description="One minute fee for a plan (eqs. 45-46).")
    plan_levels: tuple[PlanLevels, ...] = Field(
        (), description="Own levels for the first plans: [{ registration_fee = [0] }]."
    )


class ModelSettings(Frozen):
    """Capacity, fairness, choice and billing. The defaults are the paper's."""

    capacity_share: Amount = Field(1, description="O, as a share of each trip type's demand.")
    capacity: Capacity | None = Field(
        None,
        description="Trips a month of each type, for the share to apply to instead.",
        examples=[[50000, 15000, 15000, 5000]],
    )
    fairness_slack: FairnessSlack = Field(1.1, description="The 1.1 of eq. 10.")
    nest_scale: NestScale = Field(
        1, description="1 is plain logit. Nearer 0, similar plans only share their customers."
    )
    free_km_basis: FreeKmBasis = Field(
        "average_trip", description="Free km come off the average_trip, or off each_trip."
    )
    registration_months: Months = Field(1, description="The months that one fee pays for.")


class Solver(SolverOptions):
    """How the pricing problem is solved."""

    best_menus: Annotated[Whole, Field(ge=1, le=1000)] = Field(
        5, description="How many of the best distinct menus to report (screen only)."
    )


class Confidence(Frozen):
    """How the answer holds up when the coefficients are wrong."""

    draws: Annotated[Whole, Field(ge=0, le=10_000)] = Field(
        0, description="How many sets of coefficients to draw and solve. 0: none."
    )
    spread: Annotated[Number, Field(ge=0, le=3)] = Field(
        0.3, description="Each coefficient is multiplied by exp(spread × a standard normal)."
    )
    seed: Annotated[Whole, Field(ge=0)] = Field(0, description="Of the draws.")
