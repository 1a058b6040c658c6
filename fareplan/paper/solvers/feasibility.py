"""Finding one table that meets every rule, or naming why there is none."""

import bisect
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fareplan.errors import InputError
from fareplan.paper.solvers.candidates import MOST_LISTED, Candidates
from fareplan.paper.solvers.economics import Indices
from fareplan.pricing.solving.clock import Clock, OutOfTime
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.rules import each_rule

# Without a table there is no answer at all, so this search may outlast a short time limit.
_LEAST_SECONDS = 30.0
_BLOCK = 1 << 18
_FEW = 100_000  # plans


@dataclass(frozen=True)
class Chain:
    """A table as ascending candidate numbers, with the kind of place that each one fills."""

    numbers: tuple[int, ...]
    kinds: tuple[int, ...]

    def joined(self, number: int, kind: int) -> "Chain":
        at = bisect.bisect(self.numbers, number)
        return Chain(
            (*self.numbers[:at], number, *self.numbers[at:]),
            (*self.kinds[:at], kind, *self.kinds[at:]),
        )


def first_table(candidates: Candidates, seconds: float = 0.0) -> Chain:
    """Any table that the instance allows; else an InputError that names the cause."""
    clock = Clock(max(seconds, _LEAST_SECONDS))
    try:
        chain = _search(candidates, clock)
        if chain is None:
            raise InputError(_why_none(candidates.instance, clock))
    except OutOfTime:
        raise InputError(
            f"No table of {candidates.instance.plans} plans that meets the 'rules' was found in "
            f"{clock.elapsed:.0f} s. Ask for fewer 'plans', or drop a rule."
        ) from None
    return chain


def filled_up(candidates: Candidates, chain: Chain, clock: Clock) -> Chain | None:
    """Any table that holds these plans, if there is one."""
    held = np.array(chain.numbers)
    if (candidates.compatible(held[:, None], held) + np.eye(len(held)) == 0).any():
        return None
    needed = Counter(candidates.kinds) - Counter(chain.kinds)
    if not needed:
        return chain
    pools = {kind: candidates.fitting(candidates.of_kind(kind), held) for kind in needed}
    if (rest := _search_among(candidates, pools, needed, clock)) is None:
        return None
    for number, kind in zip(rest.numbers, rest.kinds, strict=True):
        chain = chain.joined(number, kind)
    return chain


def _search(candidates: Candidates, clock: Clock) -> Chain | None:
    """On a large grid, a selection of the plans nearly always has a table."""
    needed = Counter(candidates.kinds)
    for most in (_FEW, MOST_LISTED):
        pools = {kind: candidates.of_kind(kind, most) for kind in needed}
        chain = _search_among(candidates, pools, needed, clock)
        if chain or candidates.size <= most:
            return chain
    raise InputError(
        f"No table that meets the 'rules' was found among {MOST_LISTED:,} of the "
        f"{candidates.size:,} candidate plans. Use fewer 'levels' to learn which rules conflict."
    )


def _search_among(
    candidates: Candidates, pools: dict[int, Indices], needed: Counter[int], clock: Clock
) -> Chain | None:
    """Depth first, from the dearest plan down."""
    stack = [_choices(candidates, Chain((), ()), pools, needed)]
    while stack:
        clock.check()
        step = next(stack[-1], None)
        if step is None:
            stack.pop()
        elif not step[2]:
            return step[0]
        else:
            stack.append(_choices(candidates, *step))
    return None


def _choices(
    candidates: Candidates, chain: Chain, pools: dict[int, Indices], needed: Counter[int]
) -> Iterator[tuple[Chain, dict[int, Indices], Counter[int]]]:
    if not all(_room_for(candidates, pools[kind], count) for kind, count in needed.items()):
        return
    undominated = candidates.instance.rules.no_dominated_plan
    for kind in sorted(needed, key=lambda kind: -pools[kind][-1]):
        rest = needed - Counter([kind])
        # Where only the order matters, the last plan of a kind leaves the most room below it.
        for number in pools[kind][::-1] if undominated else pools[kind][-1:]:
            below = {k: _fitting_below(candidates, pools[k], number) for k in rest}
            yield Chain((int(number), *chain.numbers), (kind, *chain.kinds)), below, rest


def _fitting_below(candidates: Candidates, pool: Indices, number: np.intp) -> Indices:
    pool = pool[
        : bisect.bisect_right(pool, int(number), key=lambda n: int(candidates.successor(n)))
    ]
    if not candidates.instance.rules.no_dominated_plan:
        return pool
    blocks = np.array_split(pool, len(pool) // _BLOCK + 1)
    return np.concatenate([b[candidates.compatible(b, np.array(number))] for b in blocks])


def _room_for(candidates: Candidates, pool: Indices, count: int) -> bool:
    position = 0
    for _ in range(count):
        if position >= len(pool):
            return False
        position = int(np.searchsorted(pool, candidates.successor(pool[position])))
    return True


def _why_none(instance: Instance, clock: Clock) -> str:
    """Drop each rule that the conflict survives without; those that are left make it."""
    while True:
        for _, _, others in each_rule(instance.rules):
            relaxed = instance.model_copy(update={"rules": others})
            if _search(Candidates(relaxed), clock) is None:
                instance = relaxed
                break
        else:
            break
    conflict = [rule.text for rule in each_rule(instance.rules)]
    if not conflict:
        return (
            f"The 'levels' do not allow {instance.plans} distinct plans with 'min_plan_gap' = "
            f"{instance.min_plan_gap:g}. Ask for fewer 'plans', add levels, or lower the gap."
        )
    subject = "This rule cannot hold" if len(conflict) == 1 else "These rules cannot all hold"
    return (
        f"{subject} for {instance.plans} distinct plans on these levels: {'; '.join(conflict)}. "
        "Drop or loosen one, or add levels."
    )
