"""The top of the tree on a large grid: groups whose lists hold boxes, until they can be listed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Floats
from fareplan.paper.solvers.screen.boxes import Boxes, PricedBoxes
from fareplan.paper.solvers.screen.chains import Chains
from fareplan.paper.solvers.screen.group_bounds import Envelope, halves, with_their_mean
from fareplan.paper.solvers.screen.reference import Reference
from fareplan.paper.solvers.screen.shortlist import Shortlist
from fareplan.pricing.solving.clock import Clock

_MOST_BOXES = 3_000  # in all lists; a group that needs more is split instead
_MOST_PLANS_TO_ORDER = 4  # with more, the kinds of place are decided only once plans are listed
_SHRUNK = 0.5


@dataclass(frozen=True)
class BoxGroup:
    lists: list[Boxes]
    kinds: tuple[int, ...]  # of each position, or none yet
    reference: Floats  # (attribute, position)

    @property
    def plans(self) -> int:
        return sum(boxes.plans for boxes in self.lists)

    def is_to_be_listed(self, most: int) -> bool:
        return self.plans <= max(most, sum(map(len, self.lists)))


def whole_grid(candidates: Candidates, reference: Floats) -> Iterator[BoxGroup]:
    kinds = candidates.kinds
    if len(set(kinds)) > 1 and len(kinds) > _MOST_PLANS_TO_ORDER:
        yield BoxGroup([Boxes.around(candidates, None)] * len(kinds), (), reference)
        return
    boxes = {kind: Boxes.around(candidates, kind) for kind in set(kinds)}
    for order in sorted(set(permutations(kinds))) if len(boxes) > 1 else [kinds]:
        yield BoxGroup([boxes[kind] for kind in order], order, reference)


def refine(
    economics: Economics, shortlist: Shortlist, clock: Clock, group: BoxGroup, bound: float
) -> Iterator[tuple[float, BoxGroup]]:
    """Drop the boxes that cannot be in a better table, and halve the others or the group."""
    clock.check()
    reference, lists = Reference.at(economics, group.reference, shortlist.slack(bound)), group.lists
    priced = [PricedBoxes(economics, reference, *pair) for pair in enumerate(lists)]
    utility, takings = map(np.hstack, zip(*(each.corners() for each in priced), strict=True))
    envelope = Envelope(economics, utility, takings, [4 * len(b) for b in lists], reference.rent)
    scores = [
        with_their_mean([each.highest_scores(envelope, line) for line in envelope.lines])
        for each in priced
    ]
    keys = [boxes.keys for boxes in lists]
    chains = Chains.of(keys, keys, scores)
    through = chains.through()
    bound = min(bound, *(bounds.max() for bounds in through))
    if bound <= shortlist.threshold:
        shortlist.set_aside(bound)
        return

    keep = [shortlist.worth_keeping(bounds) for bounds in through]
    kept = [boxes.take(mask) for boxes, mask in zip(lists, keep, strict=True)]
    best = np.array([each.centre[:, k] for each, k in zip(priced, chains.best(), strict=True)]).T
    narrowed = BoxGroup(kept, group.kinds, best)
    if sum(map(len, kept)) <= _MOST_BOXES / 2 or all(len(boxes) == 1 for boxes in kept):
        importances = (
            each.importance(envelope)[:, mask] for each, mask in zip(priced, keep, strict=True)
        )
        finer = [boxes.halved(own) for boxes, own in zip(kept, importances, strict=True)]
        if all(map(len, finer)):
            yield bound, BoxGroup(finer, group.kinds, best)
    elif narrowed.plans < _SHRUNK * group.plans:
        yield bound, narrowed
    else:
        utilities = [each.utility[:, mask] for each, mask in zip(priced, keep, strict=True)]
        position, parts = halves(envelope.looseness, utilities)
        bounds, centres = (
            through[position][keep[position]],
            priced[position].centre[:, keep[position]],
        )
        for part in parts:
            own = best.copy()
            own[:, position] = centres[:, part][:, bounds[part].argmax()]
            half = [*kept[:position], kept[position].take(part), *kept[position + 1 :]]
            yield min(bound, bounds[part].max()), BoxGroup(half, group.kinds, own)
