"""Linear demands on several entries of the search's vector, and how they narrow their ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fareplan.calibrated.rules.ranges import TOLERANCE, Bound, Range


@dataclass(frozen=True)
class Link:
    """The sum of weight × entry is at least `gap`. `keys` are the settings that ask for it."""

    weights: tuple[tuple[int, float], ...]
    gap: float
    keys: tuple[str, ...] = ()

    def narrowed(self, ranges: Sequence[Range]) -> tuple[int, Range] | None:
        """An entry that has values in its range which cannot keep this, and the rest of it."""
        best = [ranges[j].high if weight > 0 else ranges[j].low for j, weight in self.weights]
        for k, (j, weight) in enumerate(self.weights):
            others = [n for n in range(len(best)) if n != k]
            worst = (self.gap - sum(self.weights[n][1] * best[n].value for n in others)) / weight
            keys = (*(key for n in others for key in best[n].keys), *self.keys) if self.keys else ()
            if weight > 0 and worst > ranges[j].low.value + TOLERANCE:
                return j, replace(ranges[j], low=Bound(worst, keys))
            if weight < 0 and worst < ranges[j].high.value - TOLERANCE:
                return j, replace(ranges[j], high=Bound(worst, keys))
        return None
