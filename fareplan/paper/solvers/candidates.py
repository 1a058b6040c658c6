"""Every plan that a table may hold, numbered in the order of eq. 18.

A plan is a head (registration fee, free km, km fee) and a tail (four minute fees). Its number is
head × tails + tail, with heads in lexicographic order and tails by their sum. Eq. 18 then says
that each plan of a sorted table is at least `successor` of the one before it: the table is a chain.
"""

import math
from collections.abc import Sequence

import numpy as np

from fareplan.errors import InputError
from fareplan.paper.places import places
from fareplan.paper.solvers.economics import Floats, Indices, Mask
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.instance import Instance

Grid = tuple[tuple[float, ...], ...]  # the ascending levels of each of the seven attributes

MOST_LISTED = 20_000_000  # heads, tails, or plans in one array
MOST_PLANS = 1_000
_PRICE_TOLERANCE = 1e-9
_STRIDES = np.array([sign * step for sign in (1, -1) for step in (1, 2, 3, 5, 10, 30, 100, 10**9)])
# Multiplied by this, more of every attribute is worse for the customer.
_DEARER = np.array([1.0, -1.0, 1.0, 1.0, 1.0, 1.0, 1.0])


class Candidates:
    """Places in the table with the same levels are of one kind, and can swap their plans."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.places = places(instance)
        grids = list(dict.fromkeys(place.grid for place in self.places))
        self.kinds = tuple(grids.index(place.grid) for place in self.places)
        union = self.union = _union(grids)  # the levels of all places together
        _refuse_past_limits(instance, union)
        tied = (union[3],) * 4 if instance.flat_minute_fee else union[3:]
        self.levels: list[Floats] = [np.array(levels, float) for levels in (*union[:3], *tied)]
        self._heads = _product(union[:3])
        self._tails, sums, self._tail_at = _tails(instance, union[3:])
        self._width = len(sums)
        self.size = self._heads.shape[1] * self._width
        apart = np.searchsorted(sums, sums + instance.min_plan_gap - _PRICE_TOLERANCE)
        self._next_tail = np.maximum(apart, np.arange(self._width) + 1)
        self._allowed = [(_on(self._heads, grid[:3]), _on(self._tails, grid[3:])) for grid in grids]

    def of_kind(self, kind: int, most: int = MOST_LISTED) -> Indices:
        """If there are more than `most`, an even selection of about so many, with the dearest."""
        heads, tails = map(np.flatnonzero, self._allowed[kind])
        if (count := len(heads) * len(tails)) > most:
            heads = _evenly(heads, max(round(len(heads) * (most / count) ** 0.5), 1))
            tails = _evenly(tails, max(most // len(heads), 1))
        numbers: Indices = (heads[:, None] * self._width + tails).ravel()
        return numbers

    def allows(self, kind: int, numbers: Indices) -> Mask:
        (heads, tails), (head, tail) = self._allowed[kind], np.divmod(numbers, self._width)
        allowed: Mask = heads[head] & tails[tail]
        return allowed

    def numbers_at(self, ranks: Indices) -> Indices:
        """The plans with these ranks among `levels`, (attribute, plan), in ascending order.

        Those that the rule on off-peak fees forbids are left out.
        """
        sizes = list(map(len, self.levels))
        head = np.ravel_multi_index(tuple(ranks[:3]), sizes[:3])
        is_flat = self.instance.flat_minute_fee
        tail = self._tail_at[
            ranks[3] if is_flat else np.ravel_multi_index(tuple(ranks[3:]), sizes[3:])
        ]
        return np.sort((head * self._width + tail)[tail >= 0])

    def number_of(self, plan: Plan) -> int:
        return int(self.numbers_at(self._ranks(np.array(plan.values))[:, None])[0])

    def _ranks(self, values: Floats) -> Indices:
        return np.array([np.searchsorted(*pair) for pair in zip(self.levels, values, strict=True)])

    def neighbours(self, number: int) -> Indices:
        """The plans that differ from this one in one attribute, by a few levels or by many."""
        own, lines = self._ranks(self.values(np.array(number))), []
        for attribute, levels in enumerate(self.levels):
            near = (own[attribute] + _STRIDES).clip(0, len(levels) - 1)
            lines.append(np.repeat(np.c_[own], len(near), axis=1))
            lines[-1][attribute] = near
        return np.unique(self.numbers_at(np.concatenate(lines, axis=1)))

    def values(self, numbers: Indices) -> Floats:
        """The seven attributes: (attribute, ...)."""
        head, tail = np.divmod(numbers, self._width)
        parts: list[Floats] = [self._heads.take(head, axis=1), self._tails.take(tail, axis=1)]
        return np.concatenate(parts)

    def dearness(self, numbers: Indices) -> Floats:
        """The attributes, signed so that a plan dominates those that are nowhere below it."""
        signed: Floats = self.values(numbers) * _DEARER.reshape((-1,) + (1,) * numbers.ndim)
        return signed

    def successor(self, numbers: Indices) -> Indices:
        """The first plan that may follow each of these in a chain."""
        tail = numbers % self._width
        following: Indices = numbers - tail + self._next_tail[tail]
        return following

    def variations(self, number: int, count: int, random: np.random.Generator) -> Indices:
        """Some plans with this one's head, and some with its tail; most of them dear."""
        head, tail = divmod(number, self._width)
        heads, tails = (
            size - (float(size + 1) ** random.random(count // 2)).astype(np.intp)
            for size in (self._heads.shape[1], self._width)
        )
        return np.concatenate([heads * self._width + tail, head * self._width + tails])

    def compatible(self, one: Indices, other: Indices) -> Mask:
        """Whether two plans may share a table."""
        allowed: Mask = self.successor(np.minimum(one, other)) <= np.maximum(one, other)
        if self.instance.rules.no_dominated_plan:
            one, other = np.broadcast_arrays(one, other)
            difference = self.dearness(one) - self.dearness(other)
            allowed &= (difference > 0).any(axis=0) & (difference < 0).any(axis=0)
        return allowed

    def fitting(self, pool: Indices, held: Indices) -> Indices:
        """Those of the pool that may share a table with all the plans held."""
        fitting: Indices = pool[self.compatible(held[:, None], pool).all(axis=0)]
        return fitting

    def table(self, chain: Sequence[int], kinds: Sequence[int]) -> tuple[Plan, ...]:
        """The plans of a chain, each in a place of its kind."""
        waiting = list(zip(kinds, self.values(np.array(chain)).T.tolist(), strict=True))
        plans = []
        for place, kind in zip(self.places, self.kinds, strict=True):
            _, values = waiting.pop([k for k, _ in waiting].index(kind))
            plans.append(Plan.of(values, place.name))
        return tuple(plans)


def _refuse_past_limits(instance: Instance, grid: Grid) -> None:
    if instance.plans > MOST_PLANS:
        raise InputError(f"'plans' is {instance.plans:,}; a table may have at most {MOST_PLANS:,}.")
    parts = {
        "registration fee, free km and km fee": grid[:3],
        "the four minute fees": grid[3:4] if instance.flat_minute_fee else grid[3:],
    }
    for what, levels in parts.items():
        if (count := math.prod(map(len, levels))) > MOST_LISTED:
            raise InputError(
                f"The 'levels' make {count:,} combinations of {what}; the limit is "
                f"{MOST_LISTED:,}. Use fewer levels."
            )


def _evenly(places: Indices, count: int) -> Indices:
    chosen = np.linspace(len(places) - 1, 0, min(count, len(places))).astype(int)
    return places.take(np.unique(chosen))


def _union(grids: Sequence[Grid]) -> Grid:
    return tuple(tuple(sorted(set().union(*levels))) for levels in zip(*grids, strict=True))


def _product(grid: Grid) -> Floats:
    axes = np.meshgrid(*(np.array(levels, dtype=float) for levels in grid), indexing="ij")
    return np.stack([axis.ravel() for axis in axes])


def _tails(instance: Instance, grid: Grid) -> tuple[Floats, Floats, Indices]:
    """By their sums, with those; and the place among them of each tail of the grid, or -1."""
    if instance.flat_minute_fee:  # eqs. 45 and 46
        tails = np.tile(np.array(grid[0], dtype=float), (4, 1))
    else:
        tails = _product(grid)
    sums, places = tails.sum(axis=0).round(12), np.full(tails.shape[1], -1)
    order = np.argsort(sums, kind="stable")
    if instance.rules.off_peak_not_dearer:
        order = order[((tails[1] <= tails[0]) & (tails[3] <= tails[2]))[order]]
    places[order] = np.arange(len(order))
    return tails[:, order], sums[order], places


def _on(values: Floats, grid: Grid) -> Mask:
    on_grid = [np.isin(row, levels) for row, levels in zip(values, grid, strict=True)]
    allowed: Mask = np.logical_and.reduce(on_grid)
    return allowed
