"""A quick stand-in for the objective, to rank thousands of sets of prices by.

Each entry's own effect is measured at a few values, which catches the kinks at the caps. How two
entries work together is taken from the Hessian.
"""

from collections.abc import Sequence

import numpy as np

from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.steps import curvature
from fareplan.pricing.billing.trips import Indices, Numbers

_SHARES = np.linspace(-1, 1, 13)  # of the way from home to each end of a range
_MEASURED = _SHARES[::2]
_SWEEPS = 4


class Sketch:
    def __init__(self, objective: Objective, home: Numbers, top: Numbers) -> None:
        space, self._home, self._at_home = objective.space, home, objective.values(home, True)
        reach = np.where(_SHARES < 0, (home - space.low)[:, None], (space.high - home)[:, None])
        self._moves = reach * _SHARES  # [entry, level]
        self._effects = np.zeros((*self._moves.shape, len(self._at_home)))
        for j in np.flatnonzero(space.high > space.low):
            tables = (home + move * (np.arange(len(home)) == j) for move in self._moves[j, ::2])
            measured = np.array([objective.values(each, True) for each in tables]) - self._at_home
            for row, own in enumerate(measured.T):
                self._effects[j, :, row] = np.interp(_SHARES, _MEASURED, own)
        hessian = curvature(objective, (home + top) / 2)
        self._together = hessian - np.diag(np.diag(hessian))
        self._orders, self._slack = (
            space.order_matrix.T,
            space.order_matrix @ home - space.order_gaps,
        )
        nearest_to_top = np.abs(self._moves - (top - home)[:, None]).argmin(axis=1)
        self._starts = np.full(len(home), len(_SHARES) // 2), nearest_to_top

    def best_in(self, sets: Sequence[Sequence[int]]) -> tuple[Numbers, Numbers]:
        """For sets of equally many entries: each one's merit, and the prices that reach it."""
        entries = np.array(sets, np.intp)
        merits, levels = zip(
            *(self._ascend(entries, s[entries]) for s in self._starts), strict=True
        )
        best = np.where((merits[0] >= merits[1])[:, None], *levels)
        prices = np.tile(self._home, (len(sets), 1))
        prices[np.arange(len(sets))[:, None], entries] += self._moves[entries, best]
        return np.maximum(*merits), prices

    def _ascend(self, entries: Indices, levels: Indices) -> tuple[Numbers, Indices]:
        """Each set is swept until none of its entries moves."""
        merit, moving = np.zeros(len(entries)), np.arange(len(entries))
        for _ in range(_SWEEPS):
            before = levels[moving]
            merit[moving], levels[moving] = self._sweep(entries[moving], before.copy())
            moving = moving[(levels[moving] != before).any(axis=1)]
            if not len(moving):
                break
        return merit, levels

    def _sweep(self, entries: Indices, levels: Indices) -> tuple[Numbers, Indices]:
        """One entry at a time goes to its best level. Arrays are [set, level, ...]."""
        sets, merit = np.arange(len(entries)), np.zeros(len(entries))
        together = self._together[entries[:, :, None], entries[:, None]]
        orders = self._orders[entries]
        for k in range(entries.shape[1]):
            levels[:, k] = len(_SHARES) // 2
            others, own = self._moves[entries, levels], self._moves[entries[:, k]]
            values = self._at_home + self._effects[entries, levels].sum(axis=1)
            values = values[:, None] + self._effects[entries[:, k]]
            pulls = np.einsum("sij,sj->si", together, others)
            value = values[..., 0] + (pulls * others).sum(axis=1)[:, None] / 2 + pulls[:, [k]] * own
            slack = self._slack + np.einsum("sj,sjo->so", others, orders)
            is_in_order = (slack[:, None] + own[..., None] * orders[:, [k]] > -1e-9).all(axis=2)
            merits = value + np.minimum(values[..., 1:], 0).sum(axis=2) - ~is_in_order
            levels[:, k] = merits.argmax(axis=1)
            merit = merits[sets, levels[:, k]]
        return merit, levels
