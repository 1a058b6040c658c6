"""Settings for the demand model: periods, areas, customers, segments and coefficients."""

import datetime
import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fareplan.validation import Amount, Frozen, Number, Share, Whole, one_or_many

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_DAY, _WEEK = 24 * 60, 7 * 24 * 60
Seed = Annotated[Whole, Field(ge=0, lt=2**32)]
Frequency = Annotated[Number, Field(ge=1, le=1000)]


def _clock_time(value: object) -> str:
    text = value.strftime("%H:%M") if isinstance(value, datetime.time) else str(value).zfill(5)
    if not re.fullmatch(r"([01]\d|2[0-3]):[0-5]\d|24:00", text):
        raise ValueError('should be a time of day such as "07:30"')
    return text


def _day(value: object) -> str:
    if not isinstance(value, str) or value[:3].lower() not in DAYS:
        raise ValueError(f"should be one of {', '.join(DAYS)}")
    return value[:3].lower()


def _segment_count(value: object) -> object:
    if value in ("auto", "elbow", "dbi"):
        return value
    if re.fullmatch(r"[0-9]+(\.0)?", str(value)) and 1 <= float(str(value)) <= 200:
        return int(float(str(value)))
    raise ValueError("should be a whole number from 1 to 200, or auto, elbow or dbi")


class PeakWindow(Frozen):
    """It opens on each of `days`, and runs past midnight if `end` is not after `start`."""

    days: Annotated[tuple[Annotated[str, BeforeValidator(_day)], ...], BeforeValidator(one_or_many)]
    start: Annotated[str, BeforeValidator(_clock_time)]
    end: Annotated[str, BeforeValidator(_clock_time)]


class Periods(Frozen):
    """Peak and off-peak (section 4.2)."""

    peak: tuple[PeakWindow, ...] = Field(
        (
            PeakWindow(days=DAYS, start="10:00", end="22:00"),
            PeakWindow(days=("sat",), start="22:00", end="01:00"),
        ),
        description="The peak hours. A window that ends before it starts runs into the next day.",
    )

    @property
    def peak_minutes(self) -> set[int]:
        """Minutes of the week, from Monday 00:00."""
        minutes: set[int] = set()
        for window in self.peak:
            start, end = (int(time[:2]) * 60 + int(time[3:]) for time in (window.start, window.end))
            length = (end - start) % _DAY or _DAY
            for day in window.days:
                opens = DAYS.index(day) * _DAY + start
                minutes.update(minute % _WEEK for minute in range(opens, opens + length))
        return minutes


class Areas(Frozen):
    """High and low demand zones, by Jenks natural breaks on pick-ups (section 4.2)."""

    classes: Annotated[Whole, Field(ge=2, le=20)] = Field(
        10, description="How many classes the zones are sorted into."
    )
    low_classes: Annotated[Whole, Field(ge=0)] = Field(
        4,
        description="How many of the lowest classes count as low demand. Our reading of the paper.",
    )
    low_max_trips: Amount | None = Field(
        None,
        description="Instead: zones with up to this many pick-ups a month are low demand.",
        examples=[2152],
    )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.low_classes > self.classes:
            raise ValueError("has more 'low_classes' than 'classes'")
        return self


class Assignment(Frozen):
    """Synthetic customers, for trips without customer ids. The shares are our assumptions."""

    seed: Seed = Field(0, description="Another seed gives other customers.")
    commuter_share: Share = Field(
        0.33, description="The share of all trips that commuters make, in the rush hours."
    )
    professional_share: Share = Field(
        0.27, description="The share of all trips that professionals make, on weekdays by day."
    )
    commuter_trips_a_month: Frequency = Field(
        41, description="A commuter's trips a month, from the paper's Table 3."
    )
    professional_trips_a_month: Frequency = Field(
        8, description="A professional's trips a month, from the paper's Table 3."
    )
    casual_trips_a_month: Frequency = Field(
        4, description="A casual user's trips a month. Casual users make all other trips."
    )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.commuter_share + self.professional_share > 1:
            raise ValueError("has 'commuter_share' and 'professional_share' above 1 together")
        return self


class Segments(Frozen):
    """k-means on trips a month, mean km and mean minutes (section 4.3)."""

    count: Annotated[int | Literal["auto", "elbow", "dbi"], BeforeValidator(_segment_count)] = (
        Field(
            "auto",
            description="How many segments: a number, or by a rule: elbow, dbi or auto.",
        )
    )
    max_count: Annotated[Whole, Field(ge=2, le=200)] = Field(
        25, description="The most segments that are tried."
    )
    seed: Seed = Field(0, description="The seed of k-means' starting points.")
    sample_size: Annotated[Whole, Field(ge=1000)] = Field(
        20_000, description="With more customers, the centres are fitted on a sample this large."
    )


class Multipliers(Frozen):
    """Factors on every segment's coefficients, as in the paper's Table 7."""

    constant: Number = Field(1, description="The factor on the appeal of joining (β0).")
    registration: Number = Field(
        1, description="The factor on the dislike of the registration fee (β1)."
    )
    free_km: Number = Field(1, description="The factor on the appeal of free km (β2).")
    km_fee: Number = Field(1, description="The factor on the dislike of the km fee (β3).")
    minute_fee: Number = Field(1, description="The factor on the dislike of minute fees (β4).")


class Recipe(Frozen):
    """The part of `[coefficients]` that is not a file."""

    registration_scale: Amount | None = Field(
        None,
        description="The scale of β1. Unset: mean minute fee over mean registration fee.",
        examples=[0.0096],
    )
    free_km_scale: Amount | None = Field(
        None,
        description="The scale of β2. Unset: the mean minute fee over the mean free km.",
        examples=[0.0714],
    )
    km_fee_scale: Amount | None = Field(
        None,
        description="The scale of β3. Unset: the mean minute fee over the mean km fee.",
        examples=[0.5],
    )
    multipliers: Multipliers = Multipliers()


class CoefficientSettings(Recipe):
    """The logit coefficients: the recipe of section 4.4, or your own."""

    file: str | None = Field(
        None,
        description="A file of your own coefficients, in the form of a run's coefficients.csv.",
        examples=["coefficients.csv"],
    )
