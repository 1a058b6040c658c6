"""What a log shows of how members react, and what the model then takes the elasticities for."""

import math
from collections.abc import Sequence
from datetime import date
from typing import Literal

import numpy as np

from fareplan.settings.market import Market
from fareplan.validation import Frozen

# Our assumptions. Both elasticities start from -0.7 ± 0.5, which a measurement then moves.
STARTING_POINT, STARTING_ERROR = -0.7, 0.5
WEAKEST_USAGE_ELASTICITY = -0.02
_STRONGEST_ELASTICITY = -10.0
_LARGEST_USAGE_ERROR = 1.0  # a figure with a larger one says nothing
_MOST_ERRORS_ABOVE_0 = 2
_ERRORS_OUT = 1.645  # nine in ten of a normal distribution lie within so many errors

Source = Literal["measured", "assumed", "implied", "given"]
_SOURCE_WORDS: dict[Source, str] = {
    "assumed": "assumed",
    "implied": "implied by today's prices",
    "given": "given in the settings",
}


class Measurement(Frozen):
    """An elasticity, or why the log cannot show it. A figure with a reason is set aside."""

    value: float | None = None
    standard_error: float | None = None
    doubt: float = 0  # what sampling leaves out, as a share of the figure
    why_not: str = "the log has only one set of prices"

    @classmethod
    def of(cls, value: float, error: float, doubt: float = 0) -> "Measurement":
        why_not = ""
        if value > _MOST_ERRORS_ABOVE_0 * error:
            why_not = "demand seems to rise with prices, so something else changed at the same time"
        return cls(value=value, standard_error=error, doubt=doubt, why_not=why_not)

    @classmethod
    def of_usage(cls, value: float, error: float, doubt: float) -> "Measurement":
        if error > _LARGEST_USAGE_ERROR:
            return cls(why_not="too few trips were made at prices that differed enough")
        return cls.of(value, error, doubt)

    @classmethod
    def together(cls, figures: Sequence["Measurement"]) -> "Measurement":
        """The mean of those that are used, each weighed by 1 / error². Else the first figure."""
        used = [each for each in figures if not each.why_not]
        if len(used) < 2:
            return min(figures, key=lambda each: (bool(each.why_not), each.value is None))
        weights = np.array([each._weight for each in used])
        weights /= weights.sum()
        values, errors, doubts = np.array([(m.value, m.standard_error, m.doubt) for m in used]).T
        return cls.of(weights @ values, math.hypot(*weights * errors), weights @ doubts)

    @property
    def is_set_aside(self) -> bool:
        return self.value is not None and bool(self.why_not)

    def set_aside(self, why_not: str) -> "Measurement":
        return self.model_copy(update={"why_not": why_not})

    def warning(self, name: str) -> str:
        """About a figure that is set aside."""
        return (
            f"A figure for the {name} elasticity, {self.value:+z.2f} ± {self.standard_error:.2f}, "
            f"is not used: {self.why_not}."
        )

    @property
    def share_of_the_weight(self) -> float:
        """Beside our starting point."""
        return self._weight / (self._weight + STARTING_ERROR**-2)

    def with_the_starting_point(self) -> tuple[float, float]:
        own = self.share_of_the_weight
        value = own * (self.value or 0) + (1 - own) * STARTING_POINT
        return value, (self._weight + STARTING_ERROR**-2) ** -0.5

    @property
    def _weight(self) -> float:
        if self.why_not or self.value is None or self.standard_error is None:
            return 0
        return max(math.hypot(self.standard_error, self.doubt * self.value), 1e-9) ** -2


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
            return "assumed" if measurement.why_not else "measured"

        usage = source(market.usage_elasticity, self.usage)
        if market.membership_elasticity == "implied":
            return usage, "implied"
        return usage, source(market.membership_elasticity, self.membership)


class Belief(Frozen):
    """What an elasticity is taken for, and on whose word."""

    measured: float | None  # the log's figure; it is set aside if `why_not_measured` has a reason
    standard_error: float | None
    used: float
    used_error: float
    source: Source
    why_not_measured: str
    measured_share: float = 0  # of the weight in `used`; our starting point has the rest

    @classmethod
    def of(cls, measurement: Measurement, source: Source, used: float) -> "Belief":
        is_measured = source == "measured"
        return cls(
            measured=measurement.value,
            standard_error=measurement.standard_error,
            used=used,
            used_error=measurement.with_the_starting_point()[1] if is_measured else STARTING_ERROR,
            source=source,
            why_not_measured=measurement.why_not,
            measured_share=measurement.share_of_the_weight if is_measured else 0,
        )

    @property
    def basis(self) -> str:
        """On whose word it is taken, such as "72% measured and 28% assumed"."""
        if self.source != "measured":
            return _SOURCE_WORDS[self.source]
        share = min(max(round(100 * self.measured_share), 1), 99)
        return f"{share}% measured and {100 - share}% assumed"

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

    @property
    def beliefs(self) -> dict[str, Belief]:
        return {"usage": self.usage, "membership": self.membership}

    @property
    def ends(self) -> tuple[tuple[float, float], tuple[float, float]]:
        """Of the ranges of the usage and the membership elasticity."""
        return self.usage.ends(WEAKEST_USAGE_ELASTICITY), self.membership.ends()


def _within(elasticity: float, weakest: float) -> float:
    return min(max(elasticity, _STRONGEST_ELASTICITY), weakest)
