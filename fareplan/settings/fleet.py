"""Settings for the cars, in the calibrated model."""

from typing import Annotated

from pydantic import Field

from fareplan.validation import Frozen, Positive, Share, Whole

USUAL_COMES_BACK = 0.2  # our assumption
_Count = Annotated[Whole, Field(ge=0, le=1_000_000)]


class GivenCars(Frozen):
    """The part of `[fleet]` that the count of the fleet reads."""

    cars: Positive | None = Field(
        None, description="A fixed number of cars, in place of the log's count.", examples=[14]
    )


class Patience(Frozen):
    """The part of `[fleet]` that the calibration reads."""

    comes_back: Share = Field(
        USUAL_COMES_BACK,
        description="Of those who find no car, the share who book another. Our assumption.",
    )


class FleetRules(Frozen):
    """The part of `[fleet]` that the search reads."""

    max_changes: _Count = Field(
        0, description="How many cars the search may add and remove in all. A move is two."
    )
    max_cars: _Count | None = Field(
        None, description="The most cars in all. Today's number only moves them.", examples=[70]
    )
    min_cars: _Count | None = Field(None, description="The fewest cars in all.", examples=[60])
    min_availability: Share | None = Field(
        None,
        description="The least share of requests served, at each station that has it today.",
        examples=[0.85],
    )


class Fleet(FleetRules, Patience, GivenCars):
    """Calibrated model: the cars. They are counted from the log if its trips name their car."""

    chosen: str | None = Field(
        None,
        description="A stations.csv, whose new_cars are published in place of the optimiser's.",
        examples=["stations.csv"],
    )
