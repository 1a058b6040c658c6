"""Settings for how members react to prices, in the calibrated model."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from fareplan.validation import Amount, Frozen, Number, one_or_many

USUAL_PRICE_SENSITIVITY = 2.5  # estimated from households' choices among telephone plans


def _not_positive(elasticity: float) -> float:
    if elasticity > 0:
        raise ValueError("should be 0 or below, since demand falls when prices rise")
    return elasticity


Elasticity = Annotated[Number, Field(ge=-10), AfterValidator(_not_positive)]
ElasticityOrImplied = Annotated[
    Annotated[Elasticity, Tag("<number>")] | Annotated[Literal["implied"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if str(value).isalpha() else "<number>"),
]
PlanShares = Annotated[
    Annotated[dict[str, Amount], Tag("<by name>")]
    | Annotated[tuple[Amount, ...], Tag("<in order>")],
    Discriminator(lambda value: "<by name>" if isinstance(value, dict) else "<in order>"),
]


class ClosedPlans(Frozen):
    """The part of `[market]` that decides who may take which plan."""

    closed_plans: Annotated[tuple[str, ...], BeforeValidator(one_or_many)] = Field(
        (), description="Current plans that nobody may join any more. Their members stay on them."
    )


class Market(ClosedPlans):
    """How members react to prices. Only the calibrated model reads this."""

    usage_elasticity: Elasticity = Field(
        -0.5, description="The % change in driving when fares rise by 1%. Our assumption."
    )
    membership_elasticity: ElasticityOrImplied = Field(
        "implied",
        description='The same for members. "implied": moving all prices alike gains nothing.',
    )
    price_sensitivity: Annotated[Number, Field(gt=0, le=1000)] | None = Field(
        None,
        description="How much the bill decides the plan, where the log cannot tell. Unset: 2.5.",
        examples=[USUAL_PRICE_SENSITIVITY],
    )
    plan_shares: PlanShares | None = Field(
        None,
        description="Each current plan's share of the members, where the log cannot tell.",
        examples=[{"Basic": 0.6, "Plus": 0.4}],
    )
