"""One trip's fare, and its bill line by line."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Labels, Trips
from fareplan.pricing.plans.distance import KM, MILES, DistanceUnit, in_miles
from fareplan.pricing.plans.money import rounded
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import Plan, fee_zones, price_rows, prices_in
from fareplan.pricing.plans.week import minute_of_the_week

ROUNDING = "rounding"  # the name of a line that is no price


@dataclass(frozen=True)
class Ride:
    minutes: float
    km: float
    trip_type: int = 0
    start: datetime | None = None  # on the city's clock
    vehicle: str | None = None
    zones: Sequence[str] = ()  # that it starts or ends in


@dataclass(frozen=True)
class Line:
    kind: Price
    quantity: float
    price: float

    @property
    def amount(self) -> float:
        return self.quantity * self.price


@dataclass(frozen=True)
class PrintedLine:
    name: str
    label: str
    quantity: float
    price: float
    amount: float


@dataclass(frozen=True)
class PrintedBill:
    fare: float
    lines: tuple[PrintedLine, ...]


def fare(
    plan: Plan,
    minutes: float,
    km: float,
    trip_type: int = 0,
    *,
    start: datetime | None = None,
    vehicle: str | None = None,
    zones: Sequence[str] = (),
) -> float:
    """What one trip costs. The trip types are numbered in the order of a plan's four time rates.

    A plan with clock rates needs `start`, on the city's clock, and one with classes `vehicle`.
    """
    return float(_fares(plan, Ride(minutes, km, trip_type, start, vehicle, zones)).total[0])


def bill(plan: Plan, ride: Ride, unit: DistanceUnit = KM) -> list[Line]:
    """The lines add up to the fare. `unit` is the table's, for a plan that has none of its own."""
    quantities, prices = _fares(plan, ride).quantities(np.ones(1)), plan.prices
    single = {row.name: row for row in price_rows([plan])}  # of a rate that is the same for all
    kinds = map(in_miles, prices_in([plan])) if unit is MILES else prices_in([plan])
    return [
        Line(
            kind if kind.trip_type is None else single.get(kind.group, kind),
            quantities[kind.name],
            prices[kind.name],
        )
        for kind in kinds
        if quantities.get(kind.name, 0) > 1e-9
    ]


def printed(lines: Sequence[Line], decimals: int) -> PrintedBill:
    """The fare and each line are rounded on their own. A last line has what that leaves over."""
    shown = [
        PrintedLine(
            line.kind.name,
            line.kind.label,
            line.quantity / line.kind.part.shown_times,
            line.price * line.kind.part.shown_times,
            rounded(line.amount, decimals),
        )
        for line in lines
    ]
    total = rounded(math.fsum(line.amount for line in lines), decimals)
    if rest := rounded(total - math.fsum(line.amount for line in shown), decimals):
        shown.append(PrintedLine(ROUNDING, "Rounding", 1.0, rest, rest))
    return PrintedBill(total, tuple(shown))


def unknown_zones(plans: Sequence[Plan], ride: Ride) -> list[str]:
    """A warning for each zone that is nearly one with a fee."""
    known = fee_zones(plans)
    near = (z for z in ride.zones if plain_name(z) not in map(plain_name, known))
    return [f"The zone '{z}' has no fee.{hint}" for z in near if (hint := did_you_mean(z, known))]


def _fares(plan: Plan, ride: Ride) -> Fares:
    called = f"The plan {plan.name}" if plan.name else "The plan"
    if not all(math.isfinite(amount) and amount >= 0 for amount in (ride.minutes, ride.km)):
        raise InputError("A trip's minutes and distance should be numbers of 0 or more.")
    if plan.vehicles and not ride.vehicle:
        raise InputError(f"{called} needs the 'vehicle': one of {', '.join(plan.vehicles)}.")
    whens = [pair for tariff in plan.tariffs.values() for pair in tariff.whens]
    if whens and ride.start is None:
        raise InputError(f"{called} needs the trip's 'start', since it has '{whens[0][0]}'.")
    zones = (ride.zones,) if isinstance(ride.zones, str) else tuple(map(str, ride.zones))
    trip = Trips(
        np.array([ride.minutes], float),
        np.array([ride.km], float),
        np.array([ride.trip_type], np.intp),
        start=None if ride.start is None else np.array([minute_of_the_week(ride.start)]),
        vehicle=Labels((str(ride.vehicle),), np.zeros(1, int)) if ride.vehicle else None,
        zones=Labels(zones, np.arange(len(zones))[:, None]) if zones else None,
    )
    return Fares(plan, trip)
