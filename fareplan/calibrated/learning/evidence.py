"""What a log shows of how members react, and what the model then takes the elasticities for."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Literal

from fareplan.settings.market import Market
from fareplan.validation import Frozen

# Our assumptions. Both elasticities start from -0.7 ± 0.5, which a measurement then moves.
STARTING_POINT, STARTING_ERROR = -0.7, 0.5
USUAL_USAGE_ELASTICITY = -0.5  # where nothing is measured
WEAKEST_USAGE_ELASTICITY = -0.02
_STRONGEST_ELASTICITY = -10.0
_ERRORS_OUT = 1.645  # nine in ten of a normal distribution lie within so many errors

Source = Literal["measured", "assumed", "implied", "given"]
SOURCE_WORDS: dict[Source, str] = {
    "measured": "measured",
    "assumed": "assumed",
    "implied": "implied by today's prices",
    "given": "given in the settings",
}


class Measurement(Frozen):
    """An elasticity, or why the log cannot show it."""

    value: float | None = None
    standard_error: float | None = None
    doubt: float = 0  # what sampling leaves out, as a share of the figure
    why_not: str = "the log has only one set of prices"

    @classmethod
    def pooled(cls, figures: Sequence[tuple[float, float]]) -> "Measurement":
        """Of figures with their errors, each weighed by 1 / error²."""
        weight = sum(error**-2 for _, error in figures)
        value = sum(value / error**2 for value, error in figures) / weight
        return cls(value=value, standard_error=weight**-0.5, why_not="")

    def with_the_starting_point(self) -> tuple[float, float]:
        if self.value is None or self.standard_error is None:
            return STARTING_POINT, STARTING_ERROR
        own = self.value, max(math.hypot(self.standard_error, self.doubt * self.value), 1e-9)
        both = Measurement.pooled([own, (STARTING_POINT, STARTING_ERROR)])
        return both.value or 0, both.standard_error or 0


class Contrast(Frozen):
    """The trips of a member in each month, for two groups that one entry treated differently."""

    title: str
    months: tuple[date, ...]
    in_force: tuple[bool, ...]  # whether the entry held in each month
    groups: dict[str, tuple[float | None, ...]]


class Evidence(Frozen):
    usage: Measurement = Measurement()
    membership: Measurement = Measurement()
    contrasts: tuple[Contrast, ...] = ()
    fees_paid: float | None = None  # the monthly fees of a mean month, where the plans are known
    spans_other_prices: bool = False
    warnings: tuple[str, ...] = ()

    def elasticities(self, market: Market) -> tuple[float, float | Literal["implied"]]:
        """For usage and for membership. What the settings give always wins."""
        usage, membership = market.usage_elasticity, market.membership_elasticity
        if self.usage.value is None and self.membership.value is None:
            return (
                USUAL_USAGE_ELASTICITY if usage == "measured" else usage,
                "implied" if membership == "measured" else membership,
            )
        if usage == "measured":
            usage = _within(self.usage.with_the_starting_point()[0], WEAKEST_USAGE_ELASTICITY)
        if membership == "measured":
            membership = _within(self.membership.with_the_starting_point()[0], 0)
        return usage, membership

    def sources(self, market: Market) -> tuple[Source, Source]:
        """On whose word each of the two is taken."""

        def source(setting: float | str, measurement: Measurement) -> Source:
            if setting != "measured":
                return "given"
            return "assumed" if measurement.value is None else "measured"

        usage = source(market.usage_elasticity, self.usage)
        if self.elasticities(market)[1] == "implied":
            return usage, "implied"
        return usage, source(market.membership_elasticity, self.membership)


class Belief(Frozen):
    """What an elasticity is taken for, and on whose word."""

    measured: float | None
    standard_error: float | None
    used: float
    used_error: float
    source: Source
    why_not_measured: str

    @classmethod
    def of(cls, measurement: Measurement, source: Source, used: float) -> "Belief":
        error = measurement.with_the_starting_point()[1] if source == "measured" else STARTING_ERROR
        return cls(
            measured=measurement.value,
            standard_error=measurement.standard_error,
            used=used,
            used_error=error,
            source=source,
            why_not_measured=measurement.why_not,
        )

    def ends(self, weakest: float = 0) -> tuple[float, float]:
        """The strongest and the weakest figure that the gain's range is worked out for."""
        reach = _ERRORS_OUT * self.used_error
        return _within(self.used - reach, weakest), _within(self.used + reach, weakest)


class Learning(Frozen):
    usage: Belief
    membership: Belief
    reconsider_share: float | None  # a month; None where everybody is taken to reconsider at once
    reconsider_source: Source
    horizon_months: int


def _within(elasticity: float, weakest: float) -> float:
    return min(max(elasticity, _STRONGEST_ELASTICITY), weakest)
