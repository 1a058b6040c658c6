"""Keeping in use the caps, offers and minimum fares that some trip pays today.

Once it is known which way a trip is billed, its fare is a sum of price × quantity. So "this
package stays cheaper for that trip than what undercut it" is one linear demand on the prices.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.rules.ranges import Cell
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.probes import Contender, paying_trips
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import Tariff

_HALVINGS = 8


class Margin(NamedTuple):
    """The sum of weight × price is at least `least`."""

    weights: tuple[tuple[Cell, float], ...]
    least: float


def missed_margins(terms: Terms, plans: Sequence[Plan]) -> Iterator[Margin]:
    """One for each part that this table has made idle. Today's prices keep it."""
    for place, (today, new) in enumerate(zip(terms.anchors, plans, strict=True)):
        for vehicle, tariff in new.tariffs.items():
            for contender, trips in paying_trips(tariff).items():
                if trips is not None and contender.effect(tariff, trips).any():
                    continue
                paid_today = paying_trips(today.tariff_of(vehicle)).get(contender)
                if paid_today is None:
                    continue
                before = _at_todays_prices(new, today).tariff_of(vehicle)
                trip = _last_to_pay(contender, paid_today, before, tariff)
                least = min(float(contender.effect(before, trip)[0]), 10.0**-terms.decimals)
                names = {
                    name: f"{vehicle}.{name}" if f"{vehicle}.{name}" in new.prices else name
                    for name in (price.name for price, _ in tariff.located())
                }
                weights = _weights(contender, trip, before, tariff).items()
                cells = (((place, names[n]), w) for n, w in weights if w and n in names)
                if least or trips is None:  # a mere tie today may stay one
                    yield Margin(tuple(sorted(cells)), least)


def _at_todays_prices(new: Plan, today: Plan) -> Plan:
    """With the parts that both have, and the new one's allowances."""
    kinds, before = new.kinds, today.prices
    shared = ((name, value) for name, value in new.prices.items() if name in before)
    return new.with_prices({n: before[n] if kinds[n].part.is_fee else v for n, v in shared})


def _last_to_pay(contender: Contender, trips: Trips, before: Tariff, after: Tariff) -> Trips:
    """The trip that goes on paying it longest, on the way from one's prices to the other's."""
    old, new = ({price.name: value for price, value in each.located()} for each in (before, after))
    reached, stride = 0.0, 0.5
    if (pays := contender.effect(before, trips) > 0).any():
        trips = trips.only(pays)
    for _ in range(_HALVINGS):
        share = reached + stride
        between = before.repriced({n: x + share * (new[n] - x) for n, x in old.items()})
        if (pays := contender.effect(between, trips) > 0).any():
            trips, reached = trips.only(pays), share
        stride /= 2
    return trips.only(slice(1))


def _weights(contender: Contender, trip: Trips, before: Tariff, after: Tariff) -> dict[str, float]:
    """The quantities of the bill that should be the dearer one, less those of the other."""

    def quantities(tariff: Tariff) -> dict[str, float]:
        return Fares(tariff, trip).quantities(np.ones(1))

    paying, lacking = contender.with_and_without(before)
    if contender.key == "minimum_fare":
        dearer, cheaper = {contender.key: 1.0}, quantities(lacking)
    else:
        dearer, cheaper = quantities(contender.with_and_without(after)[1]), quantities(paying)
    scope = f"{contender.offer}." if contender.is_cap and contender.offer else ""
    weights = defaultdict[str, float](float)
    for sign, bill in ((1, dearer), (-1, cheaper)):
        for name, quantity in bill.items():
            weights[scope + name] += sign * quantity
    return {name: round(weight, 12) for name, weight in weights.items()}
