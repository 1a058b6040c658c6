"""Settings for how members react to prices, in the calibrated model."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from fareplan.validation import Amount, Frozen, Number, Whole, one_or_many

USUAL_PRICE_SENSITIVITY = 2.5  # estimated from households' choices among telephone plans
USUAL_HORIZON = 36  # months; a single year would reward milking those who have not noticed yet


def _not_positive(elasticity: float) -> float:
    if elasticity > 0:
        raise ValueError("should be 0 or below, since demand falls when prices rise")
    return elasticity


def _a_month(value: object) -> str:
    found = re.fullmatch(r"((?:19|20)\d\d-(?:0[1-9]|1[0-2]))(-01)?", str(value).strip())
    if not found:
        raise ValueError('should be a month, such as "2027-01"')
    return found[1]


Elasticity = Annotated[Number, Field(ge=-10), AfterValidator(_not_positive)]
_WORD_OR_NUMBER = Discriminator(lambda value: "<word>" if str(value).isalpha() else "<number>")
_Measured = Annotated[Literal["measured"], Tag("<word>")]
_Elasticity = Annotated[Elasticity, Tag("<number>")]
UsageElasticity = Annotated[_Elasticity | _Measured, _WORD_OR_NUMBER]
MembershipElasticity = Annotated[
    _Elasticity | Annotated[Literal["measured", "implied"], Tag("<word>")], _WORD_OR_NUMBER
]
ReconsiderShare = Annotated[
    Annotated[Number, Field(gt=0, le=1), Tag("<number>")] | _Measured, _WORD_OR_NUMBER
]
Horizon = Annotated[Whole, Field(ge=1, le=1200)]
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

    usage_elasticity: UsageElasticity = Field(
        "measured",
        description="The % change in driving when fares rise by 1%. If not measurable: -0.7.",
    )
    membership_elasticity: MembershipElasticity = Field(
        "measured",
        description='The same for members. "implied": moving all prices alike gains nothing.',
    )
    reconsider_share: ReconsiderShare = Field(
        "measured",
        description="The share of members who reconsider each month. If not measurable: all.",
    )
    horizon_months: Horizon = Field(
        USUAL_HORIZON, description="A table is judged by a mean month of so many."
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
    starts: Annotated[str, BeforeValidator(_a_month)] | None = Field(
        None,
        description="The budget's first month. Unset: the one after the log's last.",
        examples=["2027-01"],
    )
    growth_percent: Annotated[Number, Field(gt=-100, le=1000)] | None = Field(
        None,
        description="The budget's growth a year. Unset: the log's if it shows one, or else 0.",
        examples=[5],
    )

    @property
    def gives_an_elasticity(self) -> bool:
        return (self.usage_elasticity, self.membership_elasticity) != ("measured", "measured")
