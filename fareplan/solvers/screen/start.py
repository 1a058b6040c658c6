"""Before the tree: a good menu to beat, and a sieve that makes a huge grid fit in memory."""

from collections.abc import Iterator

import numpy as np

from fareplan.solvers.candidates import Candidates
from fareplan.solvers.clock import Clock
from fareplan.solvers.economics import Economics, Floats, Indices
from fareplan.solvers.feasibility import Chain
from fareplan.solvers.screen.group_bounds import Reference
from fareplan.solvers.screen.menu_bounds import linear_margin, relaxed_profit

_BLOCK_CELLS = 1 << 16  # candidates × segments handled at once: small enough to stay in cache
_MOST_TRIED_CELLS = 1 << 10


def blocks(count: int, cells_each: int) -> Iterator[slice]:
    size = max(_BLOCK_CELLS // cells_each, 1)
    return (slice(start, start + size) for start in range(0, count, size))


def climb(
    economics: Economics,
    candidates: Candidates,
    pools: dict[int, Indices],
    chain: Chain,
    clock: Clock,
) -> Chain:
    """Replace one plan at a time while that pays. It often ends a few percent short."""
    numbers, best = np.array(chain.numbers), -np.inf
    tried = max(_MOST_TRIED_CELLS // len(economics.demand), 32)
    random = np.random.default_rng(0)
    # Rounds without a gain. On a huge grid a good start saves the most time and memory.
    patience, fruitless = min(1 + candidates.size // 20_000, 10), 0
    while fruitless < patience and clock.remaining:
        fruitless += 1
        for position, kind in enumerate(chain.kinds):
            pool = pools[kind]
            if len(pool) > tried:
                near = candidates.variations(numbers[position], tried, random)
                pool = pool[np.searchsorted(pool, near).clip(max=len(pool) - 1)]
            others = np.delete(numbers, position)[:, None]
            pool = pool[candidates.compatible(others, pool).all(axis=0)]
            if not len(pool) or not clock.remaining:
                continue
            menus = np.repeat(numbers[:, None], len(pool), axis=1)
            menus[position] = pool
            profits = relaxed_profit(economics, candidates.values(menus))
            if profits.max() > best + 1e-4 * abs(profits.max()):
                numbers, best, fruitless = menus[:, profits.argmax()], profits.max(), 0
    order = np.argsort(numbers)
    return Chain(tuple(numbers[order].tolist()), tuple(chain.kinds[i] for i in order))


def sieve(
    economics: Economics, candidates: Candidates, reference: Reference, clock: Clock
) -> Floats:
    """For each candidate, a bound on every menu that holds it; computed block by block.

    It ignores fairness and eq. 18. A segment then yields the most, `high`, from a menu of clones
    of its best plan, and a plan falls short of that by at least its shortfall at the least
    share that it can have.
    """
    plans, scale = candidates.instance.plans, candidates.instance.nest_scale

    def each_block() -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        for block in blocks(candidates.size, len(economics.demand)):
            clock.check()
            numbers: Indices = np.arange(block.start, min(block.stop, candidates.size))
            values = candidates.values(numbers)
            margin, allowance = linear_margin(economics, values)
            worth = np.maximum(margin - reference.capacity_price[:, None], 0)
            takings = np.einsum("gtn,gt->gn", worth, economics.demand)
            yield block, economics.utility(values), takings, allowance

    def joining(utility: Floats) -> Floats:
        return economics.shares(utility[:, None] + scale * np.log(plans))[:, 0]

    high = np.zeros((len(economics.demand), 1))
    most_attractive, most_allowance = np.full_like(high, -np.inf), 0.0
    for _, utility, takings, allowance in each_block():
        high = np.maximum(high, (joining(utility) * takings).max(axis=1, keepdims=True))
        most_attractive = np.maximum(most_attractive, utility.max(axis=1, keepdims=True))
        most_allowance = max(most_allowance, allowance.max())

    bounds = np.empty(candidates.size)
    ceiling = reference.rent + high.sum() + (plans - 1) * most_allowance
    for block, utility, takings, allowance in each_block():
        # The plan's clones' denominator, over that of clones of the most attractive plan.
        relative = np.exp((utility - most_attractive) / scale) * joining(most_attractive)
        relative /= np.maximum(joining(utility), 1e-300) * plans
        shortfall = relative * (high - joining(utility) * takings)
        bounds[block] = ceiling + allowance - shortfall.sum(axis=0)
    return bounds
