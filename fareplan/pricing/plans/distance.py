"""The unit that a table's distances are shown in. Trips are always held in km."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from fareplan.pricing.plans.money import rounded
from fareplan.pricing.plans.parts import KM_IN_A_MILE, Price
from fareplan.pricing.plans.tariff import BAND_KEY, Tariff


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
_LABELS_IN_MILES = {
    "free_km": "Free miles a trip",
    "km_fee": "Per mile",
    "free_km_per_day": "Free miles a day",
    "tier_km": "Mile tier starts at",
    "tier_km_fee": "Per mile beyond the tier",
}


def distance_unit(plans: Iterable[Tariff]) -> DistanceUnit:
    """Miles, if a plan, class or offer has a rate or an allowance in miles, and none has in km."""
    stated = [(price.part_name, value) for plan in plans for price, value in plan.located()]
    has_miles = any(key in ("mile_fee", "free_miles") for key, _ in stated)
    has_km = any(value for key, value in stated if key in ("km_fee", "free_km"))
    return MILES if has_miles and not has_km else KM


def in_miles(price: Price) -> Price:
    """As a table in miles shows it. A daily allowance, a tier and a band have keys only in km."""
    key = price.part_name
    if key.startswith(BAND_KEY):
        start = MILES.from_km(float(key.removeprefix(BAND_KEY).replace("_", ".")))
        label = f"Per mile beyond {rounded(start, 1):,.10g} miles"
    elif not (label := _LABELS_IN_MILES.get(key, "")):
        return price
    if price.part.is_fee:
        return replace(price, part=replace(price.part, label=label, shown_times=MILES.km))
    part = replace(price.part, label=label, unit=MILES.many, shown_times=1 / MILES.km)
    return replace(price, part=part)


def worth_showing(kinds: Iterable[Price]) -> list[Price]:
    """A table in miles leaves out the two zeros in km that a plan has by default."""
    return [k for k in kinds if k.part.shown_times == 1 or k.name not in ("free_km", "km_fee")]
