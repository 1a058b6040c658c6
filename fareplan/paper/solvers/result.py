"""What every method hands back, before the checker has seen it."""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.pricing.solving.solution import Allocation


@dataclass(frozen=True)
class Found:
    menus: list[Allocation]  # the best first
    bound: float  # on every menu
    complete: bool  # whether the search ended by itself


def crude_bound(economics: Economics, candidates: Candidates) -> float:
    """Everybody joins, and pays the highest level of every fee. It needs no search."""
    grids = [place.grid for place in candidates.places]
    dearest = np.array(
        [max(levels[-1] for levels in column) for column in zip(*grids, strict=True)]
    )
    dearest[1] = min(grid[1][0] for grid in grids)
    plan = dearest[:, None]
    fares = np.maximum(economics.trip_margin(plan)[..., 0], 0) * economics.demand
    return float(fares.sum() + max(economics.member_margin(plan)[0], 0) * economics.customers.sum())
