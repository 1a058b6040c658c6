"""Prices that move by the same share in every vehicle class.

In the model nobody takes a smaller car because the van got dearer, so it would overrate a change
in the classes' ratios.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

from fareplan.calibrated.ranges import Bound, Cell, Range
from fareplan.pricing.parts import kind_of, name_for_trip_type

_KEY = "menu.vehicles_apart = false"


def class_leaders(
    ranges: Mapping[Cell, Range], locked: Collection[Cell]
) -> dict[Cell, tuple[Cell, float]]:
    """For each price that follows another: that price, and today's ratio of the two."""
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
