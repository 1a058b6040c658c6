"""The unit that a table's distances are shown in. Trips are always held in km."""

from collections.abc import Iterable
from dataclasses import dataclass

from fareplan.pricing.money import rounded
from fareplan.pricing.parts import KM_IN_A_MILE
from fareplan.pricing.tariff import Tariff


@dataclass(frozen=True)
class DistanceUnit:
    one: str  # as in "per mile"
    many: str
    km: float  # in one of them

    def from_km(self, km: float) -> float:
        return km / self.km

    def text(self, km: float, decimals: int = 0) -> str:
        """Such as "1,200 km" or "746 miles"."""
        number = f"{rounded(self.from_km(km), decimals):,.{decimals}f}"
        return f"{number} {self.one if number == '1' else self.many}"


KM, MILES = DistanceUnit("km", "km", 1.0), DistanceUnit("mile", "miles", KM_IN_A_MILE)


def distance_unit(plans: Iterable[Tariff]) -> DistanceUnit:
    """Miles, if a plan, class or offer has a rate or an allowance in miles, and none has in km."""
    stated = [(price.part_name, value) for plan in plans for price, value in plan.located()]
    has_miles = any(key in ("mile_fee", "free_miles") for key, _ in stated)
    has_km = any(value for key, value in stated if key in ("km_fee", "free_km"))
    return MILES if has_miles and not has_km else KM
