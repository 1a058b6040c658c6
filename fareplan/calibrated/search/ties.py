"""Prices that move together: those that must stay equal, and a price in every vehicle class."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from fareplan.calibrated.rules.ranges import Bound, Cell, Order, Range
from fareplan.pricing.plans.parts import kind_of, name_for_trip_type, unit

_KEY = "menu.vehicles_apart = false"


def equal_groups(ranges: Mapping[Cell, Range], orders: Sequence[Order]) -> list[list[Cell]]:
    pairs = {(order.lower, order.higher) for order in orders}
    groups = {cell: [cell] for cell in ranges}
    for one, other in sorted(pairs):
        is_alike = unit(one[1]) == unit(other[1])
        if (other, one) in pairs and is_alike and groups[one] is not groups[other]:
            joined = groups[one] + groups[other]
            groups |= dict.fromkeys(joined, joined)
    return [group for cell, group in groups.items() if cell == group[0]]


def class_leaders(
    ranges: Mapping[Cell, Range], locked: Collection[Cell]
) -> dict[Cell, tuple[Cell, float]]:
    """For each price that follows another: that price, and today's ratio of the two.

    In the model nobody takes a smaller car because the van got dearer, so it would overrate a
    change in these ratios.
    """
    first: dict[tuple[int, str, int | None], Cell] = {}
    leaders = {}
    for cell, own in ranges.items():
        if not (own.price.part.is_fee and own.today) or cell in locked:
            continue
        kind, t = kind_of(name_for_trip_type(own.price.in_any_class, own.price.trip_type))
        keys = [(cell[0], kind, t), (cell[0], kind, None)]
        leader = next((first[key] for key in keys if key in first), cell)
        if ranges[leader].price.vehicle == own.price.vehicle:
            for key in keys:
                first.setdefault(key, cell)
        else:
            leaders[cell] = leader, own.today / (ranges[leader].today or 1)
    return leaders


def followed_by(leader: Range, follower: Range, factor: float) -> Range:
    """The part of its range in which the follower stays in its own."""
    low, high = (Bound(e.value / factor, (*e.keys, _KEY)) for e in (follower.low, follower.high))
    narrower = leader.within(low, high)
    # Noise in the ratio must not make the follower the reason for an end that both have.
    return replace(
        narrower,
        low=leader.low if abs(narrower.low.value - leader.low.value) < 1e-9 else narrower.low,
        high=leader.high if abs(narrower.high.value - leader.high.value) < 1e-9 else narrower.high,
    )
