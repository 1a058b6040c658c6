"""How many trips of each type each plan of a table should serve, when rounding decides it.

Given that total, fairness caps each segment, and the best trips are served first. So its profit
can be worked out for every total. Capacity ties the plans of one trip type together, and whole
members tie the trip types of one plan. The search takes one trip type at a time and shares its
capacity out afresh. It proves nothing, but gives SCIP an allocation that is hard to beat.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fareplan.paper.solvers.economics import Economics, Floats, Indices, whole
from fareplan.paper.solvers.screen.prices import capacity_prices
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.instance import MEMBER_ROUNDING

_MOST_CELLS = 1_200_000  # plans × segments × totals of a trip type; with more, some are skipped
_BEAM = 60  # of each plan's totals are combined with the other plans'
_MOST_SWEEPS = 10


@dataclass(frozen=True)
class _Curve:
    """The totals worth trying for one plan and trip type, from 0 upwards, and what each earns."""

    totals: Floats
    profit: Floats  # if members could be fractions
    parts: NDArray[np.float32]  # of a member, that the trips leave over: (segment, total)
    # For a part of a member: its fee, or the cost of giving its trips to others.
    loss: NDArray[np.float32]


class Totals:
    def __init__(self, economics: Economics, most: Floats, trip: Floats, member: Floats) -> None:
        """The most trips and their margin are (segment, trip type, plan), a member's is (plan)."""
        self._economics, self._member = economics, member
        margin = trip + economics.members_per_trip[:, None, None] * member
        arrays = (margin[..., None], most[..., None], economics.fair_share[..., None, None])
        self._price = capacity_prices(*arrays, economics.capacity)[:, 0]
        self._curves = [
            [self._curve(t, most[:, t, p], margin[:, t, p], own) for p, own in enumerate(member)]
            for t in range(4)
        ]

    def best(self, rounds: int, clock: Clock) -> Floats:
        """(trip type, plan). Each round upsets two trip types of the best so far, and climbs."""
        random, for_scip = np.random.default_rng(0), clock.remaining / 2
        best, highest = np.zeros((4, len(self._member)), np.intp), -np.inf
        for turn in range(rounds):
            picks = best.copy()
            for t in random.permutation(4)[: 2 if turn else 4]:
                profits = [
                    curve.profit + abs(member) / 3 * random.random(len(curve.profit))
                    for curve, member in zip(self._curves[t], self._member, strict=True)
                ]
                picks[t] = self._share_out(t, profits, picks[t])[0]
            profit = self._climb(picks, random.permutation(4))
            if profit > highest:
                best, highest = picks, profit
            if not clock.remaining or clock.remaining < for_scip:
                break
        return np.array(
            [[own.totals[best[t, p]] for p, own in enumerate(self._curves[t])] for t in range(4)]
        )

    def _curve(self, t: int, most: Floats, margin: Floats, member: float) -> _Curve:
        economics, order = self._economics, np.argsort(-margin, kind="stable")
        top = min(most.sum(), economics.capacity[t])
        step = top * len(most) * len(self._member) // _MOST_CELLS + 1
        totals = np.append(0, np.arange(top, 0, -step)[::-1])
        caps = np.minimum(most[order, None], whole(economics.fair_share[order, t, None] * totals))
        trips = np.clip(totals - caps.cumsum(axis=0) + caps, 0, caps, out=caps)
        profit = np.einsum("g,gn->n", margin[order], trips)
        gain = np.where(trips.sum(axis=0) == totals, profit - self._price[t] * totals, -np.inf)
        # A total that is further from the best than rounding can make up for is of no use.
        kept = (gain >= gain.max() - np.abs(margin).max() - 4 * abs(member)) | (totals == 0)
        trips = trips[:, kept][np.argsort(order)]
        advantage = margin[:, None] - np.where(trips > 0, margin[:, None], margin.max()).min(axis=0)
        per_trip = economics.members_per_trip[:, None]
        can_give = (trips * per_trip > 0) & (advantage > 0)
        loss = np.divide(advantage, per_trip, out=np.full(trips.shape, np.inf), where=can_give)
        parts, loss = trips * per_trip % 1, np.minimum(loss, member)
        return _Curve(totals[kept], profit[kept], parts.astype(np.float32), loss.astype(np.float32))

    def _climb(self, picks: Indices, order: Indices) -> float:
        """Change `picks` until no trip type gains, and return their profit."""
        profit, unchanged = -np.inf, 0
        for t in np.tile(order, _MOST_SWEEPS):
            profits = [self._profits(t, p, picks[:, p]) for p in range(len(self._member))]
            picks[t], found = self._share_out(t, profits, picks[t])
            profit, unchanged = found, unchanged + 1 if found <= profit + 1e-6 else 0
            if unchanged == len(order) - 1:
                break
        return profit

    def _profits(self, t: int, p: int, picks: Indices) -> Floats:
        """Of plan p with each total of trip type t, while its other totals stay."""
        own = self._curves[t][p]
        others = [(self._curves[s][p], picks[s]) for s in range(4) if s != t]
        # A part of a loss-making member is a gain, but only as far as eq. 16 lets it go uncounted.
        nudge = 1e-5 if self._member[p] >= 0 else 1 - MEMBER_ROUNDING
        parts = own.parts + (sum(curve.parts[:, [k]] for curve, k in others) + nudge)
        parts -= np.floor(parts)
        loss = np.minimum(own.loss, np.min([curve.loss[:, [k]] for curve, k in others], axis=0))
        profits: Floats = own.profit - np.einsum("gn,gn->n", parts, loss)
        return profits + float(sum(curve.profit[k] for curve, k in others))

    def _share_out(self, t: int, profits: list[Floats], now: Indices) -> tuple[Indices, float]:
        """A total for each plan, within capacity and no worse than `now`, and their profit.

        The plan with the widest choice takes the best that the others leave room for.
        """
        curves, price = self._curves[t], self._price[t]
        *plans, last = sorted(range(len(curves)), key=lambda p: len(profits[p]))
        used, earned, picks = np.zeros(1), np.zeros(1), np.zeros((0, 1), np.intp)
        for p in plans:
            so_far = _promising(earned - price * used, 0)
            own = _promising(profits[p] - price * curves[p].totals, now[p])
            used = np.add.outer(used[so_far], curves[p].totals[own]).ravel()
            earned = np.add.outer(earned[so_far], profits[p][own]).ravel()
            picks = np.vstack([picks[:, so_far].repeat(len(own), 1), np.tile(own, len(so_far))])
        fitting = np.searchsorted(curves[last].totals, self._economics.capacity[t] - used, "right")
        earned += np.append(-np.inf, np.maximum.accumulate(profits[last]))[fitting]
        best, chosen = earned.argmax(), now.copy()
        chosen[plans], chosen[last] = picks[:, best], profits[last][: fitting[best]].argmax()
        return chosen, float(earned[best])


def _promising(gains: Floats, first: int) -> Indices:
    """The places of the highest, after `first`. Ties break alike on every processor."""
    rank = max(len(gains) - _BEAM, 0)
    best = np.flatnonzero(gains >= np.partition(gains, rank)[rank])[: 2 * _BEAM]
    return np.append(first, best[best != first])
