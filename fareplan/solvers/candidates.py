"""Every plan that a menu may hold, numbered in the order of eq. 18.

A plan is a head (registration fee, free km, km fee) and a tail (four minute fees). Its number is
head × tails + tail, with heads in lexicographic order and tails by their sum. Eq. 18 then says
that each plan of a sorted menu is at least `successor` of the one before it: the menu is a chain.
"""

import math
from collections.abc import Sequence

import numpy as np

from fareplan.errors import InputError
from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import Plan
from fareplan.pricing.rules import places
from fareplan.solvers.economics import Floats, Indices, Mask

Grid = tuple[tuple[float, ...], ...]  # the ascending levels of each of the seven attributes

MOST_CANDIDATES = 20_000_000
MOST_PLANS = 1_000
_PRICE_TOLERANCE = 1e-9
# Multiplied by this, more of every attribute is worse for the customer.
_DEARER = np.array([1.0, -1.0, 1.0, 1.0, 1.0, 1.0, 1.0])


def count_candidates(instance: Instance) -> int:
    """The size of the grid, without building it."""
    grid = _union([place.grid for place in places(instance)])
    tails = len(grid[3]) if instance.flat_minute_fee else math.prod(map(len, grid[3:]))
    return math.prod(map(len, grid[:3])) * tails


class Candidates:
    """Places on the menu with the same levels are of one kind, and can swap their plans."""

    def __init__(self, instance: Instance) -> None:
        _refuse_past_limits(instance)
        self.instance = instance
        self.places = places(instance)
        grids = list(dict.fromkeys(place.grid for place in self.places))
        self.kinds = tuple(grids.index(place.grid) for place in self.places)
        union = _union(grids)
        self._heads = _product(union[:3])
        self._tails, sums = _tails(instance, union[3:])
        self._width = len(sums)
        self.size = self._heads.shape[1] * self._width
        apart = np.searchsorted(sums, sums + instance.min_plan_gap - _PRICE_TOLERANCE)
        self._next_tail = np.maximum(apart, np.arange(self._width) + 1)
        self._allowed = [(_on(self._heads, grid[:3]), _on(self._tails, grid[3:])) for grid in grids]

    def of_kind(self, kind: int) -> Indices:
        heads, tails = map(np.flatnonzero, self._allowed[kind])
        numbers: Indices = (heads[:, None] * self._width + tails).ravel()
        return numbers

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
        """Whether two plans may share a menu."""
        allowed: Mask = self.successor(np.minimum(one, other)) <= np.maximum(one, other)
        if self.instance.rules.no_dominated_plan:
            one, other = np.broadcast_arrays(one, other)
            difference = self.dearness(one) - self.dearness(other)
            allowed &= (difference > 0).any(axis=0) & (difference < 0).any(axis=0)
        return allowed

    def menu(self, chain: Sequence[int], kinds: Sequence[int]) -> tuple[Plan, ...]:
        """The plans of a chain, each in a place of its kind."""
        waiting = list(zip(kinds, self.values(np.array(chain)).T.tolist(), strict=True))
        plans = []
        for place, kind in zip(self.places, self.kinds, strict=True):
            _, values = waiting.pop([k for k, _ in waiting].index(kind))
            plans.append(Plan.of(values, place.name))
        return tuple(plans)


def _refuse_past_limits(instance: Instance) -> None:
    if instance.plans > MOST_PLANS:
        raise InputError(f"'plans' is {instance.plans:,}; a menu may have at most {MOST_PLANS:,}.")
    if (count := count_candidates(instance)) > MOST_CANDIDATES:
        raise InputError(
            f"The 'levels' make {count:,} candidate plans; the limit is {MOST_CANDIDATES:,}. "
            "Use fewer levels: those of the minute fee count four times over."
        )


def _union(grids: Sequence[Grid]) -> Grid:
    return tuple(tuple(sorted(set().union(*levels))) for levels in zip(*grids, strict=True))


def _product(grid: Grid) -> Floats:
    axes = np.meshgrid(*(np.array(levels, dtype=float) for levels in grid), indexing="ij")
    return np.stack([axis.ravel() for axis in axes])


def _tails(instance: Instance, grid: Grid) -> tuple[Floats, Floats]:
    if instance.flat_minute_fee:  # eqs. 45 and 46
        tails = np.tile(np.array(grid[0], dtype=float), (4, 1))
    else:
        tails = _product(grid)
    if instance.rules.off_peak_not_dearer:
        tails = tails[:, (tails[1] <= tails[0]) & (tails[3] <= tails[2])]
    sums = tails.sum(axis=0).round(12)
    order = np.argsort(sums, kind="stable")
    return tails[:, order], sums[order]


def _on(values: Floats, grid: Grid) -> Mask:
    on_grid = [np.isin(row, levels) for row, levels in zip(values, grid, strict=True)]
    allowed: Mask = np.logical_and.reduce(on_grid)
    return allowed
