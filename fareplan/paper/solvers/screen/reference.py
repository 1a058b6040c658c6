"""Dual prices chosen at one table, and what candidates are worth at them."""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.economics import Economics, Floats, Indices, widen
from fareplan.paper.solvers.screen.prices import capacity_prices, capped_segments, fairness_prices
from fareplan.paper.solvers.screen.table_bounds import linear_margin


@dataclass(frozen=True)
class Reference:
    """The table at which dual prices are chosen. Bounds are tight near it, and valid anywhere.

    Where trips pay and capacity is ample, fairness caps the same segments for all plans near one
    of its own. Those segments' trips are then worth nothing themselves, and every other trip is
    worth its margin plus what it lets them grow by. That is linear in the margins, and so cheap.
    """

    utility: Floats  # (segment, plan)
    capacity_price: Floats  # λ: (trip type)
    rent: float  # Σ λ·O
    relaxed_profit: float
    is_ample: bool  # capacity does not bind, and hardly any trip loses money
    counted: Floats  # the demand of the uncapped segments: (segment, trip type, plan)
    growth: Floats  # each capped segment's trips for each of those

    @classmethod
    def at(cls, economics: Economics, table: Floats, slack: float = 0) -> "Reference":
        """Trips that lose up to `slack` in all may be taken to break even."""
        utility, margin = economics.utility(table), linear_margin(economics, table)[0]
        demand, fair_share = economics.demand[..., None], economics.fair_share[..., None]
        asked = economics.shares(utility)[:, None] * demand
        capped = capped_segments(asked, fair_share)
        growth = fair_share * capped / (1 - (fair_share * capped).sum(axis=0))
        paying, losing = np.maximum(margin, 0), np.maximum(-margin, 0)
        has_room = (asked.sum(axis=(0, 2)) <= economics.capacity).all()
        is_ample = has_room and (losing * asked).sum() <= slack
        if is_ample:
            price, worth = np.zeros(4), (paying + (growth * paying).sum(axis=0)) * ~capped
        else:
            arrays = (margin[..., None], asked[..., None], widen(fair_share, margin[..., None]))
            price = capacity_prices(*arrays, economics.capacity)[:, 0]
            worth = fairness_prices(margin - price[:, None], asked, fair_share)
        rent = float((price * economics.capacity).sum())
        profit = rent + float((worth * asked).sum())
        return cls(utility, price, rent, profit, bool(is_ample), demand * ~capped, growth)

    def takings(self, position: int, margin: Floats) -> Floats:
        """R of margins that are at least 0: (segment, trip type, candidate) to (segment, ...)."""
        counted = self.counted[..., position]
        pull = np.einsum("gt,gtn->tn", self.growth[..., position], margin)
        takings: Floats = np.einsum("gt,gtn->gn", counted, margin)
        takings += np.einsum("gt,tn->gn", counted, pull)
        return takings


@dataclass(frozen=True)
class Priced:
    """Candidates at some reference's prices. The last axis is the candidate."""

    utility: Floats  # (segment, candidate)
    takings: Floats  # R = Σ ρ·D: (segment, candidate)
    allowance: Floats  # what eq. 16 can add

    @classmethod
    def like(
        cls, economics: Economics, reference: Reference, position: int, plans: Floats
    ) -> "Priced":
        """With the prices of one of the reference's plans."""
        margin, allowance = linear_margin(economics, plans)
        takings = reference.takings(position, np.maximum(margin, 0, out=margin))
        return cls(economics.utility(plans), takings, allowance)

    @classmethod
    def each_at_its_own(cls, economics: Economics, reference: Reference, plans: Floats) -> "Priced":
        utility = economics.utility(plans)
        margin, allowance = linear_margin(economics, plans)
        margin -= reference.capacity_price[:, None]
        # The share that each candidate would win if the reference's denominator held.
        nearest = reference.utility.max(axis=1, keepdims=True)
        odds = np.exp(np.minimum((utility - nearest) / economics.instance.nest_scale, 50))
        share = odds * economics.shares(reference.utility).max(axis=1, keepdims=True)
        demand = economics.demand[..., None]
        worth = fairness_prices(margin, share[:, None] * demand, economics.fair_share[..., None])
        return cls(utility, (worth * demand).sum(axis=1), allowance)

    @classmethod
    def joined(cls, parts: list["Priced"]) -> "Priced":
        columns = zip(*((p.utility, p.takings, p.allowance) for p in parts), strict=True)
        return cls(*(np.concatenate(column, axis=-1) for column in columns))

    def take(self, places: Indices) -> "Priced":
        arrays = (self.utility, self.takings, self.allowance)
        return Priced(*(array.take(places, axis=-1) for array in arrays))
