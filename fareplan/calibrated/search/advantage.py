"""Giving a dominated plan a price in which it is cheaper, under `rules.no_dominated_plan`."""

from collections.abc import Mapping
from contextlib import suppress

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.rules.ranges import Cell, Order
from fareplan.calibrated.search.space import Space
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.parts import kind_of, unit
from fareplan.pricing.plans.plan import plan_names


def an_advantage(
    instance: CalibratedInstance,
    space: Space,
    prices: Numbers,
    locked: Mapping[Cell, float | None],
    strictly: list[Order],
    worse: int,
    better: int,
) -> Order:
    """A price in which a dominated plan can undercut the other: the one that is nearest to it."""
    fees = [
        cell
        for cell in space.entry_of
        if (part := space.price_of(cell).part).is_fee and not part.is_credit
    ]
    orders = [
        Order(one, other, "rules.no_dominated_plan")
        for one in fees
        for other in fees
        if (one[0], other[0]) == (worse, better) and kind_of(one[1]) == kind_of(other[1])
    ]

    def distance(order: Order) -> float:
        cells = (order.lower, order.higher)
        own, rival = (prices[space.entry_of[cell]] * unit(cell[1]) for cell in cells)
        return float((own - rival) / (own + rival or 1))

    for order in sorted(orders, key=distance):
        with suppress(InputError):
            if order not in strictly:
                Space(instance.terms, locked, [*strictly, order], False, space.margins)
                return order
    names = plan_names(instance.terms.anchors)
    raise InputError(
        f"The rules cannot all hold: 'rules.no_dominated_plan' needs {names[worse]} to beat "
        f"{names[better]} on some price, and the other rules leave none. Loosen one of them."
    )
