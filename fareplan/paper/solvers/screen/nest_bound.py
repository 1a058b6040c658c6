"""A bound for a nested logit that is tight even on a wide group.

A plan's share of a segment is q·P. Here P is the share of the whole nest, which depends only on
its inclusive value v, and q = exp((U − v) / θ) is the plan's part of it. The q of a table add up to
1, so for any `toll` c the segment yields

    Σ q·P·R = c + Σ q·(P·R − c)

Each term is at most its maximum over v, which has a closed form. That leaves a sum over the plans.
The plans of a good table have similar R, so one toll makes them all choose nearly the true v.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Floats, Indices
from fareplan.paper.solvers.screen.prices import fairness_prices
from fareplan.paper.solvers.screen.reference import Reference
from fareplan.paper.solvers.screen.start import blocks
from fareplan.paper.solvers.screen.table_bounds import linear_margin

_TINY = 1e-200


@dataclass(frozen=True)
class NestBound:
    """Candidates with the fairness prices that each would have alone in the table.

    Those suit a table of similar plans wherever it lies, so they are found once for all groups.
    """

    economics: Economics
    numbers: Indices
    takings: Floats  # R: (segment, candidate)
    rent: float

    @classmethod
    def of(
        cls, economics: Economics, candidates: Candidates, numbers: Indices, reference: Reference
    ) -> "NestBound":
        demand, takings = economics.demand[..., None], []
        # The prices need many arrays at once, so the blocks are small.
        for block in blocks(len(numbers), 4 * demand.size):
            plans = candidates.values(numbers[block])
            margin = linear_margin(economics, plans)[0] - reference.capacity_price[:, None]
            asked = _nest_share(economics.utility(plans))[:, None] * demand
            worth = fairness_prices(margin, asked, economics.fair_share[..., None])
            takings.append((worth * demand).sum(axis=1))
        return cls(economics, numbers, np.hstack(takings), reference.rent)

    def scores(self, lists: list[Indices], utility: Floats, near: Floats) -> Floats:
        """A chain's scores add up to a bound, which is tightest `near` those utilities.

        The lists lie end to end in `utility` and in the result.
        """
        scale, sizes = self.economics.instance.nest_scale, [len(numbers) for numbers in lists]
        takings = self.takings.take(np.searchsorted(self.numbers, np.concatenate(lists)), axis=1)
        starts = np.cumsum([0, *sizes[:-1]])
        distance = np.abs(utility - near.repeat(sizes, axis=1)).sum(axis=0)
        nearest = starts + [own.argmin() for own in np.split(distance, starts[1:])]
        shares = self.economics.shares(utility[:, nearest])
        toll = (shares * takings[:, nearest]).sum(axis=1, keepdims=True)
        toll *= 1 - scale + scale * shares.sum(axis=1, keepdims=True)

        low, high = _inclusive_values(utility, scale, starts, sizes)
        value = np.minimum(np.maximum(_best_value(toll / (takings + _TINY), scale), low), high)
        terms = np.exp((utility - value) / scale) * (_nest_share(value) * takings - toll)
        scores: Floats = terms.sum(axis=0) + (self.rent + toll.sum()) / len(lists)
        return scores


def _nest_share(value: Floats) -> Floats:
    share: Floats = 1 / (1 + np.exp(np.minimum(-value, 600)))
    return share


def _best_value(toll_share: Floats, scale: float) -> Floats:
    """A term rises with v until P·(1 − θ + θ·P) = c / R, and falls from there on."""
    capped = np.minimum(toll_share, 1)
    share = 2 * capped / (1 - scale + np.sqrt((1 - scale) ** 2 + 4 * scale * capped))
    odds = np.maximum(share, _TINY) / np.maximum(1 - share, _TINY)
    return np.where(toll_share < 1, np.log(odds), np.inf)


def _inclusive_values(
    utility: Floats, scale: float, starts: Indices, sizes: list[int]
) -> tuple[Floats, Floats]:
    """The lowest and highest v of a table that holds each candidate."""
    shift = utility.max(axis=1, keepdims=True)
    weight, others = np.exp((utility - shift) / scale), 1 - np.eye(len(sizes))
    low, high = (
        weight
        + np.einsum("gp,pq->gq", end.reduceat(weight, starts, axis=1), others).repeat(sizes, axis=1)
        for end in (np.minimum, np.maximum)
    )
    # A sum that underflows says nothing, but v is never below the plan's own utility.
    lowest = np.where(low > _TINY, shift + scale * np.log(np.maximum(low, _TINY)), utility)
    return np.maximum(lowest, utility), shift + scale * np.log(high + _TINY)
