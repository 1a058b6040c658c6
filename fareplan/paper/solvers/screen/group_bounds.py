"""Bounds on a whole group of tables: one list of candidates for each position in the chain.

At fixed dual prices a segment yields at most f = Σ e·R / φ(Σ e), where e is a plan's logit
weight, R its `takings` if the whole segment chose it, and φ the logit denominator. With f in
[low, high] and φ in [φ_low, φ_high], McCormick's inequalities give two bounds that are sums over
the plans,

    f ≤ high + (Σ e·R - high·φ) / φ_high        f ≤ low + (Σ e·R - low·φ) / φ_low

whose error is the product of two ranges, and so shrinks quadratically with the group. Under a
nest φ is concave, and its secant takes its place.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.economics import Economics, Floats, Mask
from fareplan.paper.solvers.screen.reference import Priced

_WIDEST_RANGE = 1e6  # of φ; past it, dividing by φ_low would only magnify rounding errors
_USEFUL_RANGE = 3  # of φ; past it, the second bound is never the tighter
_MOST_STEPS = 8
_TINY = 1e-200


@dataclass(frozen=True)
class Line:
    """One of the two bounds: a chain's Σ e·(R − offset) / φ, plus a constant for each plan."""

    offset: Floats  # (segment, 1), like φ
    phi: Floats
    constant: float


class Envelope:
    """The linear bounds of a group whose lists, of these sizes, lie end to end in the arrays."""

    def __init__(
        self, economics: Economics, utility: Floats, takings: Floats, sizes: list[int], rent: float
    ) -> None:
        scale = self._scale = economics.instance.nest_scale
        starts = np.cumsum([0, *sizes[:-1]])
        self._lists = [
            slice(start, start + size) for start, size in zip(starts, sizes, strict=True)
        ]
        # Weights are relative to the group's most attractive plan, so that none overflows.
        self._shift = utility.max(axis=1, keepdims=True)
        self._weight = self.weights(utility)
        self._gain = self._weight * takings
        status_quo = np.exp(np.minimum(-self._shift, 300))

        lightest, heaviest = (
            ufunc.reduceat(self._weight, starts, axis=1) for ufunc in (np.minimum, np.maximum)
        )
        sum_low, sum_high = _total(lightest), _total(heaviest)
        phi_low, phi_high = (s + status_quo * s ** (1 - scale) for s in (sum_low, sum_high))
        slope = np.ones_like(phi_low)
        if scale < 1:
            # Over a very short range the secant's slope is noise; the top's tangent is below it.
            span, tangent = sum_high - sum_low, 1 + (1 - scale) * status_quo * sum_high**-scale
            slope = np.where(span > 1e-6, (phi_high - phi_low) / np.maximum(span, 1e-6), tangent)
        self._slope, self._intercept = slope, phi_low - slope * sum_low
        tame = phi_low * _WIDEST_RANGE > phi_high
        self._phi_low = np.where(tame, phi_low, phi_high)

        high = np.where(tame, self._extreme_yield(1), np.inf)
        if scale < 1 or not tame.all():
            # By Jensen's inequality no table yields more than the clones of one of its plans.
            lean = (
                np.exp((utility - self._shift) * (1 / scale - 1)) * status_quo / len(sizes) ** scale
            )
            clones = (self._gain / (self._weight + lean + _TINY)).max(axis=1, keepdims=True)
            most = takings.max(axis=1, keepdims=True)
            high = np.minimum(
                high, np.where(self._weight.min(axis=1, keepdims=True) > 1e-150, clones, most)
            )
        anchors = [(high, phi_high)]
        if (phi_high < _USEFUL_RANGE * phi_low).mean() >= 0.5:
            low = np.maximum(self._extreme_yield(-1), 0)
            anchors.append((np.where(tame, low, high), self._phi_low))
        else:
            low = _total(np.minimum.reduceat(self._gain, starts, axis=1)) / phi_high

        self.lines = [
            Line(y * slope, phi, (rent + (y * (1 - self._intercept / phi)).sum()) / len(sizes))
            for y, phi in anchors
        ]
        spread = np.where(tame, np.maximum(high - low, 0), high) + _TINY
        # (segment, position): where splitting the group would gain most
        self.looseness: Floats = spread * (heaviest - lightest) / phi_high

    def weights(self, utility: Floats) -> Floats:
        weights: Floats = np.exp((utility - self._shift) / self._scale)
        return weights

    def scores(self) -> Floats:
        """(bound, candidate): a chain's scores add up to a bound on its profit."""
        return with_their_mean(
            [
                np.einsum("g,gn->n", 1 / line.phi[:, 0], self._gain)
                - np.einsum("g,gn->n", (line.offset / line.phi)[:, 0], self._weight)
                + line.constant
                for line in self.lines
            ]
        )

    def _extreme_yield(self, sign: int) -> Floats:
        """At least the highest yield of any table, or at most the lowest: Dinkelbach's method."""
        rows, level = np.arange(len(self._gain))[:, None], np.zeros_like(self._slope)
        best = np.argmax if sign > 0 else np.argmin
        for _ in range(_MOST_STEPS):
            surplus = self._gain - (level * self._slope) * self._weight
            picks = np.array([best(surplus[:, own], axis=1) + own.start for own in self._lists]).T
            gain = _total(self._gain[rows, picks])
            phi = _total(self._weight[rows, picks]) * self._slope + self._intercept
            correction = np.maximum(sign * (gain - level * phi), 0) / self._phi_low
            bound: Floats = level + sign * correction
            found = gain / np.maximum(phi, _TINY)
            if (np.abs(bound - found) <= 1e-3 * found).all():
                break
            level = found
        return bound


def with_their_mean(rows: list[Floats]) -> Floats:
    """The mean of two bounds is one too, and is nearest to the profit itself."""
    return np.array([(rows[0] + rows[1]) / 2, *rows] if len(rows) == 2 else rows)


def halves(looseness: Floats, utilities: list[Floats]) -> tuple[int, tuple[Mask, Mask]]:
    """The loosest position, halved by the utility of the segment that makes it loose."""
    divisible = np.array([utility.shape[1] > 1 for utility in utilities])
    position = int(np.where(divisible, looseness.sum(axis=0), -1).argmax())
    utility = utilities[position][looseness[:, position].argmax()]
    lower = utility < (utility.min() + utility.max()) / 2
    if not lower.any():
        lower = np.arange(len(utility)) < len(utility) // 2
    return position, (lower, ~lower)


def _total(values: Floats) -> Floats:
    summed: Floats = values.sum(axis=1, keepdims=True)
    return summed


def highest_shares(economics: Economics, utility: Floats, sizes: list[int]) -> Floats:
    """Each candidate's share beside the least attractive plans of the group's other lists."""
    least = np.minimum.reduceat(utility, np.cumsum([0, *sizes[:-1]]), axis=1)
    tables = np.repeat(least[..., None], utility.shape[1], axis=-1)
    own = (slice(None), np.repeat(np.arange(len(sizes)), sizes), np.arange(utility.shape[1]))
    tables[own] = utility
    return economics.shares(tables)[own]


def priced_profit(economics: Economics, tables: Priced, rent: float) -> Floats:
    """The bound of single tables at the reference's prices. The arrays end in (plan, table)."""
    takings = (economics.shares(tables.utility) * tables.takings).sum(axis=(0, 1))
    profit: Floats = rent + takings + tables.allowance.sum(axis=0)
    return profit
