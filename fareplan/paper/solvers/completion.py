"""Finishing a table that relax-and-fix had no time for: one plan at a time, without SCIP."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Indices
from fareplan.paper.solvers.feasibility import Chain, filled_up
from fareplan.paper.solvers.screen.start import blocks, climb
from fareplan.paper.solvers.screen.table_bounds import relaxed_profit
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock, OutOfTime

_SECONDS = 5.0  # past the time limit, at most; the paper's largest instance needs under one
_PAIRED = 60  # of the best plans


def completed(
    economics: Economics, candidates: Candidates, decided: Mapping[int, Plan], fallback: Chain
) -> tuple[Plan, ...]:
    """The plans decided so far, by place, and the others added to them.

    A step that was cut short may have decided badly, so a table built from nothing may win.
    """
    clock = Clock(_SECONDS)
    starts = [decided, {}] if decided else [decided]
    tables = [_built_on(economics, candidates, start, fallback, clock) for start in starts]
    values = candidates.values(np.array([table.numbers for table in tables]).T)
    best = tables[relaxed_profit(economics, values).argmax()]
    return candidates.table(best.numbers, best.kinds)


def _built_on(
    economics: Economics,
    candidates: Candidates,
    decided: Mapping[int, Plan],
    table: Chain,
    clock: Clock,
) -> Chain:
    chain = Chain((), ())
    try:
        for place, plan in decided.items():
            longer = chain.joined(candidates.number_of(plan), candidates.kinds[place])
            if whole := filled_up(candidates, longer, clock):
                chain, table = longer, whole
        while chain != table:
            chain, table = _with_the_next_plan(economics, candidates, chain, clock)
    except OutOfTime:
        pass
    return climb(economics, candidates, table, clock)


def _with_the_next_plan(
    economics: Economics, candidates: Candidates, chain: Chain, clock: Clock
) -> tuple[Chain, Chain]:
    """The best longer chain that leaves room for the other plans, and a whole table that has it.

    Eq. 18 lets one plan shut out those like it, so each is judged with the best that can follow.
    """
    held = np.array(chain.numbers, np.intp)

    def ranking(added: Indices) -> Indices:
        tables = np.vstack([held[:, None].repeat(added.shape[1], axis=1), added])
        profits = np.empty(added.shape[1])
        for block in blocks(len(profits), economics.demand.size * len(tables)):
            clock.check()
            profits[block] = relaxed_profit(economics, candidates.values(tables[:, block]))
        return added.take(np.argsort(-profits, kind="stable"), axis=1)[0, :]

    def best_first(kind: int) -> Indices:
        return ranking(candidates.fitting(candidates.of_kind(kind), held)[None])

    *others, kind = (Counter(candidates.kinds) - Counter(chain.kinds)).elements()
    numbers = best_first(kind)
    if others:
        following = numbers if others[-1] == kind else best_first(others[-1])
        pairs = np.reshape(np.meshgrid(numbers[:_PAIRED], following[:_PAIRED]), (2, -1))
        numbers = np.concatenate([ranking(pairs[:, candidates.compatible(*pairs)]), numbers])
    longer = (chain.joined(number, kind) for number in dict.fromkeys(numbers.tolist()))
    return next((own, table) for own in longer if (table := filled_up(candidates, own, clock)))
