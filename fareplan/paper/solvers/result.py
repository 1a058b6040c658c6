"""What every method hands back, before the checker has seen it."""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.pricing.solving.solution import Allocation


@dataclass(frozen=True)
class Found:
    tables: list[Allocation]  # the best first
    bound: float  # on every table
    complete: bool  # whether the search ended by itself


def crude_bound(economics: Economics, candidates: Candidates) -> float:
    """Everybody joins, and pays the highest level of every fee. It needs no search."""
    dearest = np.array([levels[-1] for levels in candidates.union])
    dearest[1] = candidates.union[1][0]  # the fewest free km
    plan = dearest[:, None]
    fares = np.maximum(economics.trip_margin(plan)[..., 0], 0) * economics.demand
    return float(fares.sum() + max(economics.member_margin(plan)[0], 0) * economics.customers.sum())
