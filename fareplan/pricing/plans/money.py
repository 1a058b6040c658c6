"""Tax, the decimals that a currency has, and rounding to them."""

import math
from typing import Annotated

from pydantic import Field

from fareplan.validation import Frozen, Number

_WITHOUT_DECIMALS = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_WITH_THREE = "BHD IQD JOD KWD LYD OMR TND"
_MOST_DECIMALS = 4  # more are a conversion's, such as an hourly rate divided by 60


class Tax(Frozen):
    """Calibrated model: VAT or sales tax. Revenue and profit are always shown without it."""

    percent: Annotated[Number, Field(ge=0, le=100)] = Field(0, description="The rate, such as 19.")
    in_prices: bool = Field(True, description="Whether the plans' prices include it.")
    in_amounts: bool | None = Field(
        None,
        description="Whether the log's amounts include it. Unset: as the prices do.",
        examples=[False],
    )

    @property
    def kept_of_prices(self) -> float:
        """The share of a price that is the operator's."""
        return 1 / (1 + self.percent / 100) if self.in_prices else 1.0

    @property
    def kept_of_amounts(self) -> float:
        is_included = self.in_prices if self.in_amounts is None else self.in_amounts
        return 1 / (1 + self.percent / 100) if is_included else 1.0

    @property
    def is_added(self) -> bool:
        """To the prices, when a member pays."""
        return bool(self.percent) and not self.in_prices


def decimals_of(currency: str) -> int:
    """By ISO 4217."""
    return (
        0 if currency in _WITHOUT_DECIMALS.split() else 3 if currency in _WITH_THREE.split() else 2
    )


def rounded(amount: float, decimals: int = 0) -> float:
    """As on paper: halves go away from 0, also where the nearest float lies just below one."""
    if not math.isfinite(amount):
        return amount
    scale: int = 10**decimals
    units = math.floor(round(float(abs(amount)) * scale, 6) + 0.5)
    return (units if amount > 0 else -units) / scale


def smallest_step(price: float, decimals: int) -> float:
    """A price has as many decimals as its currency, or as it has today if that is more."""
    fitting = (
        n for n in range(decimals, _MOST_DECIMALS + 1) if abs(round(price, n) - price) < 1e-9
    )
    return float(f"1e-{next(fitting, decimals)}")
