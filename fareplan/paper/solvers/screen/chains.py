"""The best chains, and all good ones, when a table's score is a sum over its plans.

Eq. 18 and the symmetry between plans are handled here exactly, by dynamic programming, so they
prune groups of tables instead of being checked table by table.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.economics import Floats, Indices


@dataclass(frozen=True)
class Chains:
    """Scores of several bounds at once: each array is (bound, the candidates of one position)."""

    numbers: list[Indices]
    successors: list[Indices]
    scores: list[Floats]
    after: list[Floats]  # the best that the later positions can add

    @classmethod
    def of(
        cls, numbers: list[Indices], successors: list[Indices], scores: list[Floats]
    ) -> "Chains":
        after = [np.zeros_like(scores[-1])]
        for position in range(len(numbers) - 1, 0, -1):
            from_here_on = _best_so_far((scores[position] + after[0])[:, ::-1])[:, ::-1]
            first = np.searchsorted(numbers[position], successors[position - 1])
            after.insert(0, from_here_on.take(first, axis=1))
        return cls(numbers, successors, scores, after)

    def through(self) -> list[Floats]:
        """For each candidate, the tightest bound on the chains that hold it."""
        up_to = self.scores[0]
        result = [(up_to + self.after[0]).min(axis=0)]
        for position in range(1, len(self.numbers)):
            fitting = np.searchsorted(
                self.successors[position - 1], self.numbers[position], "right"
            )
            up_to = self.scores[position] + _best_so_far(up_to).take(fitting, axis=1)
            result.append((up_to + self.after[position]).min(axis=0))
        return result

    def best(self) -> list[int]:
        """The places in `numbers` of the chain with the highest score under the tightest bound."""
        bound = (self.scores[0] + self.after[0]).max(axis=1).argmin()
        places, earliest = [], 0
        for position, numbers in enumerate(self.numbers):
            first = int(np.searchsorted(numbers, earliest))
            totals = self.scores[position][bound, first:] + self.after[position][bound, first:]
            places.append(first + int(totals.argmax()))
            earliest = self.successors[position][places[-1]]
        return places

    def above(self, threshold: float, most: int) -> tuple[Indices, float] | None:
        """Every chain that all bounds put above the threshold, and a bound on the others.

        The chains are (position, chain) of places in `numbers`. None if there are over `most`.
        """
        picks = np.zeros((0, 1), dtype=np.intp)
        totals = np.zeros((len(self.scores[0]), 1))
        earliest, others = np.zeros(1, dtype=np.intp), -np.inf
        for position, numbers in enumerate(self.numbers):
            if len(earliest) > 1 and len(earliest) * len(numbers) > most * 16:
                return None
            reach = self.scores[position] + self.after[position]
            bounds = (totals[:, :, None] + reach[:, None, :]).min(axis=0)
            bounds[numbers < earliest[:, None]] = -np.inf
            good = bounds > threshold
            if np.count_nonzero(good) > most:
                return None
            others = max(others, bounds.max(initial=-np.inf, where=~good))
            prefix, pick = np.nonzero(good)
            picks = np.vstack([picks[:, prefix], pick])
            totals = totals[:, prefix] + self.scores[position][:, pick]
            earliest = self.successors[position][pick]
        return picks, others


def _best_so_far(scores: Floats) -> Floats:
    """Column i is the best of the first i columns."""
    result = np.empty((len(scores), scores.shape[1] + 1))
    result[:, 0] = -np.inf
    np.maximum.accumulate(scores, axis=1, out=result[:, 1:])
    return result
