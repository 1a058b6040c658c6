"""Pruning a group of tables by the rule that no plan may dominate another."""

from itertools import combinations, permutations

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Indices

_MOST_PAIRS = 20_000  # compared one by one
_LONGEST_LIST = 200_000  # longer ones are split first: here they would only cost memory


def undominated(candidates: Candidates, chains: Indices) -> Indices:
    """Those of the chains, (position, chain), that meet the rule if it is in force."""
    if candidates.instance.rules.no_dominated_plan:
        for one, other in combinations(range(len(chains)), 2):
            chains = chains[:, candidates.compatible(chains[one], chains[other])]
    return chains


def without_dominated(candidates: Candidates, lists: list[Indices]) -> list[Indices]:
    """The lists, less each candidate that clashes with everything in some other list."""
    in_force = candidates.instance.rules.no_dominated_plan
    if not in_force or not all(0 < len(numbers) <= _LONGEST_LIST for numbers in lists):
        return lists
    lists = list(lists)
    dearness = [candidates.dearness(numbers) for numbers in lists]
    for one, other in permutations(range(len(lists)), 2):
        own, theirs = dearness[one], dearness[other]
        if len(lists[one]) * len(lists[other]) <= _MOST_PAIRS:
            above = (own[:, :, None] > theirs[:, None]).any(axis=0)
            below = (own[:, :, None] < theirs[:, None]).any(axis=0)
            in_order = (lists[one][:, None] < lists[other]) == (one < other)
            fits = (above & below & in_order).any(axis=1)
        else:
            fits = (own > theirs.min(axis=1, keepdims=True)).any(axis=0)
            fits &= (own < theirs.max(axis=1, keepdims=True)).any(axis=0)
        lists[one], dearness[one] = lists[one][fits], own[:, np.flatnonzero(fits)]
        if not fits.any():
            break
    return lists
