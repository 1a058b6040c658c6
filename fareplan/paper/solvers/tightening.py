"""Constraints that every real table meets, and that Appendix A's relaxation does not.

Relax-and-fix judges a plan by what the relaxed plans beside it would earn. In Appendix A as
printed, a relaxed plan can bill each trip once for every price level, which misleads the search.
The model that `milp` solves and `--write-model` saves has none of these.
"""

from itertools import pairwise, product

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from fareplan.paper.solvers.appendix_a import (
    FEE,
    FREE_KM,
    KM_FEE,
    MINUTE_FEE,
    TYPES,
    Formulation,
    ordered_pairs,
    ordering_points,
)
from fareplan.paper.solvers.economics import Indices

_TOLERANCE = 1e-9


def tighten(f: Formulation) -> None:
    for family in (
        products_add_up,
        trips_at_each_level,
        km_billed_once,
        members_at_each_fee,
        plans_stay_in_order,
    ):
        family(f)


def products_add_up(f: Formulation) -> None:
    """t = h × w, and the w add up to 1. So the t add up to h."""
    for p, g in f.pairs():
        f.require("products", quicksum(f.t[p, g]) == f.h[g], p, g)


def trips_at_each_level(f: Formulation) -> None:
    """Eq. 8 for each minute fee, with the share of only those candidates that have this fee.

    Their sum is eq. 8 summed over the levels.
    """
    for p, g in f.pairs():
        for t in TYPES:
            asked = f.instance.segments[g].trips[t]
            for q, trips in enumerate(f.d[p, g, t]):
                share = _share_of(f, p, g, {MINUTE_FEE + t: q})
                f.require("trips_at_level", trips <= asked * share, p, g, t, q)


def km_billed_once(f: Formulation) -> None:
    """Eq. 14 summed over the levels: each trip has one allowance of free km and one km fee."""
    for p, g in f.pairs():
        payable = [f.economics.payable_km(free_km)[g] for free_km in f.grid[p][FREE_KM]]
        pairs = list(product(range(len(payable)), range(len(f.grid[p][KM_FEE]))))
        shares = {(s, r): _share_of(f, p, g, {FREE_KM: s, KM_FEE: r}) for s, r in pairs}
        for t in TYPES:
            asked = f.instance.segments[g].trips[t]
            billed = {
                (s, r): f.z[p, g, t, s][r] / float(payable[s][t]) for s, r in pairs if payable[s][t]
            }
            for (s, r), trips in billed.items():
                f.require("km_at_level", trips <= asked * shares[s, r], p, g, t, s, r)
            if billed:
                served = quicksum(f.d[p, g, t])
                f.require("km_once", quicksum(billed.values()) <= served, p, g, t)


def members_at_each_fee(f: Formulation) -> None:
    """Eqs. 8 and 15 for each registration fee, with the share of the candidates that have it."""
    for p, g in f.pairs():
        customers = f.instance.segments[g].customers
        for v, members in enumerate(f.n[p, g]):
            f.require(
                "members_at_fee", members <= customers * _share_of(f, p, g, {FEE: v}), p, g, v
            )


def plans_stay_in_order(f: Formulation) -> None:
    """Eq. 18 candidate by candidate, times h.

    As printed it orders only the plans' averages, so each relaxed plan can be mostly the dearest.
    """
    points, step, _ = ordering_points(f)
    for p, other in ordered_pairs(f):
        sums = sum(
            np.take(by_level, at) for by_level, at in zip(points[p], f.levels[p], strict=True)
        )
        keys, rank = np.unique(np.round(sums, 12), return_inverse=True)
        least_next = np.searchsorted(keys, keys + step - _TOLERANCE)
        for g in f.segments:
            f.clock.check()
            own, following = (_from_rank_on(f, plan, g, rank) for plan in (p, other))
            for k, next_rank in enumerate(least_next):
                f.require("in_order", own[k] <= following[next_rank], p, g, k)


def _from_rank_on(f: Formulation, p: int, g: int, rank: Indices) -> list[Variable]:
    """For each rank, and one past the last, the sum of t over the candidates from there on."""
    totals = [f.model.addVar() for _ in range(rank.max() + 1)] + [f.model.addVar(ub=0)]
    for k, (total, above) in enumerate(pairwise(totals)):
        here = quicksum(f.t[p, g][c] for c in np.flatnonzero(rank == k))
        f.require("from_rank_on", total == above + here, p, g, k)
    return totals


def _share_of(f: Formulation, p: int, g: int, levels: dict[int, int]) -> Expr:
    """Plan p's share of segment g if it has these levels of these attributes, and else 0."""
    having = np.logical_and.reduce([f.levels[p][a] == level for a, level in levels.items()])
    share: Expr = quicksum(f.weights[p][g][c] * f.t[p, g][c] for c in np.flatnonzero(having))
    return share
