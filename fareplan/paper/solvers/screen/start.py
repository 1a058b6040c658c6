"""Before the tree: a good table to beat."""

from collections.abc import Iterator

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Indices
from fareplan.paper.solvers.feasibility import Chain
from fareplan.paper.solvers.screen.table_bounds import relaxed_profit
from fareplan.pricing.solving.clock import Clock

_BLOCK_CELLS = 1 << 16  # candidates × segments handled at once: small enough to stay in cache
_MOST_TRIED_CELLS = 1 << 10


def blocks(count: int, cells_each: int) -> Iterator[slice]:
    size = max(_BLOCK_CELLS // cells_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def climb(economics: Economics, candidates: Candidates, chain: Chain, clock: Clock) -> Chain:
    """Replace one plan at a time while that pays. It often ends a few percent short."""
    numbers, best = np.array(chain.numbers), -np.inf
    tried = max(_MOST_TRIED_CELLS // len(economics.demand), 32)
    random = np.random.default_rng(0)
    has_risen = True
    while has_risen and clock.remaining:
        has_risen = False
        for position, kind in enumerate(chain.kinds):
            pool = candidates.of_kind(kind)
            if len(pool) > tried:
                near = candidates.variations(numbers[position], tried, random)
                pool = pool[np.searchsorted(pool, near).clip(max=len(pool) - 1)]
            pool = candidates.fitting(pool, np.delete(numbers, position))
            if not len(pool) or not clock.remaining:
                continue
            tables = np.repeat(numbers[:, None], len(pool), axis=1)
            tables[position] = pool
            profits = relaxed_profit(economics, candidates.values(tables))
            if profits.max() > best + 1e-4 * abs(profits.max()):
                numbers, best, has_risen = tables[:, profits.argmax()], profits.max(), True
    return _in_order(numbers, chain.kinds)


def climb_by_levels(
    economics: Economics, candidates: Candidates, chain: Chain, count: int, clock: Clock
) -> list[Chain]:
    """For a grid too large to list: replace a plan by one like it or the next, while that pays.

    Returns the best table, and some of its best neighbours: `count` in all if there are so many.
    """
    numbers, best = np.array(chain.numbers), -np.inf
    profits: dict[Chain, float] = {chain: -np.inf}
    has_risen = True
    while has_risen and clock.remaining:
        has_risen = False
        for position, kind in enumerate(chain.kinds):
            beside = numbers[max(position - 2, 0) : position + 3]
            near = np.unique(np.concatenate(list(map(candidates.neighbours, beside))))
            near = near[candidates.allows(kind, near)]
            near = candidates.fitting(near, np.delete(numbers, position))
            if not len(near) or not clock.remaining:
                continue
            tables = np.repeat(numbers[:, None], len(near), axis=1)
            tables[position] = near
            found = relaxed_profit(economics, candidates.values(tables))
            for k in np.argsort(-found, kind="stable")[:count]:
                profits[_in_order(tables[:, k], chain.kinds)] = found[k]
            if found.max() > best + 1e-6 * abs(found.max()):
                numbers, best, has_risen = tables[:, found.argmax()], found.max(), True
    return sorted(profits, key=lambda each: -profits[each])[:count]


def _in_order(numbers: Indices, kinds: tuple[int, ...]) -> Chain:
    order = np.argsort(numbers)
    return Chain(tuple(numbers[order].tolist()), tuple(kinds[i] for i in order))
