"""Bounds on a whole group of menus: one list of candidates for each position in the chain.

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

from fareplan.solvers.clock import Clock
from fareplan.solvers.economics import Economics, Floats, Indices, widen
from fareplan.solvers.screen.menu_bounds import linear_margin
from fareplan.solvers.screen.prices import capacity_prices, fairness_prices

BALANCED = 2  # the mean of the two bounds, which is nearest to the profit itself
_WIDEST_RANGE = 1e6  # of φ; past it, dividing by φ_low would only magnify rounding errors
_TINY = 1e-200


@dataclass(frozen=True)
class Reference:
    """The menu at which dual prices are chosen. Bounds are tight near it, and valid anywhere."""

    utility: Floats  # (segment, plan)
    capacity_price: Floats  # λ: (trip type)
    rent: float  # Σ λ·O
    relaxed_profit: float

    @classmethod
    def at(cls, economics: Economics, menu: Floats) -> "Reference":
        utility = economics.utility(menu)
        margin = linear_margin(economics, menu)[0][..., None]
        asked = economics.shares(utility)[:, None, :, None] * widen(economics.demand, margin)
        fair_share = widen(economics.fair_share, margin)
        price = capacity_prices(margin, asked, fair_share, economics.capacity)
        worth = fairness_prices(margin - price[:, None], asked, fair_share).worth
        rent = float((price[:, 0] * economics.capacity).sum())
        return cls(utility, price[:, 0], rent, rent + float((worth * asked).sum()))


@dataclass(frozen=True)
class Priced:
    """Candidates at some reference's prices. The last axis is the candidate."""

    utility: Floats  # (segment, candidate)
    takings: Floats  # R = Σ ρ·D: (segment, candidate)
    allowance: Floats  # what eq. 16 can add

    @classmethod
    def at(cls, economics: Economics, reference: Reference, plans: Floats) -> "Priced":
        utility = economics.utility(plans)
        margin, allowance = linear_margin(economics, plans)
        margin -= reference.capacity_price[:, None]
        # The share that each candidate would win if the reference's denominator held.
        nearest = reference.utility.max(axis=1, keepdims=True)
        odds = np.exp(np.minimum((utility - nearest) / economics.instance.nest_scale, 50))
        share = odds * economics.shares(reference.utility).max(axis=1, keepdims=True)
        demand = economics.demand[..., None]
        prices = fairness_prices(margin, share[:, None] * demand, economics.fair_share[..., None])
        return cls(utility, (prices.worth * demand).sum(axis=1), allowance)

    @classmethod
    def joined(cls, parts: list["Priced"]) -> "Priced":
        columns = zip(*((p.utility, p.takings, p.allowance) for p in parts), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    def take(self, places: Indices) -> "Priced":
        arrays = (self.utility, self.takings, self.allowance)
        return Priced(*(array.take(places, axis=-1) for array in arrays))


@dataclass(frozen=True)
class Envelope:
    scores: Floats  # (bound, candidate); a chain's scores add up to a bound on its profit
    looseness: Floats  # (segment, position): where splitting the group would gain most


def envelope(
    economics: Economics, priced: Priced, sizes: list[int], rent: float, clock: Clock
) -> Envelope:
    """The linear bounds of a group whose lists, of these sizes, lie end to end in `priced`."""
    nest_scale = economics.instance.nest_scale
    starts = np.cumsum([0, *sizes[:-1]])

    def highest(values: Floats) -> Floats:
        clock.check()  # on millions of candidates, each pass takes a while
        return np.maximum.reduceat(values, starts, axis=1)

    def lowest(values: Floats) -> Floats:
        return np.minimum.reduceat(values, starts, axis=1)

    def total(values: Floats) -> Floats:
        summed: Floats = values.sum(axis=1, keepdims=True)
        return summed

    # Weights are relative to the group's most attractive plan, so that none overflows.
    shift = priced.utility.max(axis=1, keepdims=True)
    weight = np.exp((priced.utility - shift) / nest_scale)
    status_quo = np.exp(np.minimum(-shift, 300))
    weight_low, weight_high = lowest(weight), highest(weight)
    sum_low, sum_high = total(weight_low), total(weight_high)
    phi_low, phi_high = (s + status_quo * s ** (1 - nest_scale) for s in (sum_low, sum_high))
    slope = np.ones_like(shift)
    if nest_scale < 1:
        # Over a very short range the secant's slope is noise; the tangent's at the top is below it.
        span = sum_high - sum_low
        tangent = 1 + (1 - nest_scale) * status_quo * sum_high**-nest_scale
        slope = np.where(span > 1e-6, (phi_high - phi_low) / np.maximum(span, 1e-6), tangent)
    intercept = phi_low - slope * sum_low
    tame = phi_low * _WIDEST_RANGE > phi_high
    phi_low = np.where(tame, phi_low, phi_high)
    gain, load = weight * priced.takings, weight * slope

    # Each of Dinkelbach's steps keeps `high` above and `low` below every menu's yield.
    ceiling = priced.takings.max(axis=1, keepdims=True)
    high = low = total(highest(gain)) / phi_high
    for _ in range(3):
        excess = total(highest(gain - high * load)) - high * intercept
        high = high + excess / np.where(excess > 0, phi_low, phi_high)
        excess = total(lowest(gain - low * load)) - low * intercept
        low = np.maximum(low + excess / np.where(excess < 0, phi_low, phi_high), 0)
    high = np.where(tame, high, ceiling)
    low = np.where(tame, low, ceiling)

    scores = np.empty((3, weight.shape[1]))
    for row, (anchor, phi) in enumerate(((high, phi_high), (low, phi_low))):
        constant = rent + (anchor * (1 - intercept / phi)).sum()
        scores[row] = ((gain - anchor * load) / phi).sum(axis=0) + constant / len(sizes)
    scores[BALANCED] = (scores[0] + scores[1]) / 2
    spread = np.where(tame, high - low, ceiling) + _TINY
    return Envelope(scores + priced.allowance, spread * (weight_high - weight_low) / phi_high)


def highest_shares(economics: Economics, utility: Floats, sizes: list[int]) -> Floats:
    """Each candidate's share beside the least attractive plans of the group's other lists."""
    least = np.minimum.reduceat(utility, np.cumsum([0, *sizes[:-1]]), axis=1)
    menus = np.repeat(least[..., None], utility.shape[1], axis=-1)
    own = (slice(None), np.repeat(np.arange(len(sizes)), sizes), np.arange(utility.shape[1]))
    menus[own] = utility
    return economics.shares(menus)[own]


def priced_profit(economics: Economics, menus: Priced, rent: float) -> Floats:
    """The bound of single menus at the reference's prices. The arrays end in (plan, menu)."""
    takings = (economics.shares(menus.utility) * menus.takings).sum(axis=(0, 1))
    profit: Floats = rent + takings + menus.allowance.sum(axis=0)
    return profit
