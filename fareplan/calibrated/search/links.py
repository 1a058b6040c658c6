"""Linear demands on several entries of the search's vector, and how they narrow their ranges."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fareplan.calibrated.rules.ranges import TOLERANCE, Bound, Range


@dataclass(frozen=True)
class Link:
    """factor × the entry `lower` + gap ≤ the entry `higher`."""

    lower: int
    higher: int
    factor: float
    gap: float
    key: str

    @property
    def weights(self) -> tuple[tuple[int, float], ...]:
        return (self.higher, 1.0), (self.lower, -self.factor)

    def narrowed(self, ranges: Sequence[Range]) -> tuple[int, Range] | None:
        """An entry that has values in its range which cannot keep this, and the rest of it."""
        lower, higher = ranges[self.lower], ranges[self.higher]
        least = self.factor * lower.low.value + self.gap
        most = (higher.high.value - self.gap) / self.factor
        if least > higher.low.value + TOLERANCE:
            return self.higher, replace(higher, low=Bound(least, (*lower.low.keys, self.key)))
        if most < lower.high.value - TOLERANCE:
            return self.lower, replace(lower, high=Bound(most, (*higher.high.keys, self.key)))
        return None


@dataclass(frozen=True)
class Sum:
    """The sum of weight × entry is at least `gap`. No rule asks for it, so it has no key."""

    weights: tuple[tuple[int, float], ...]
    gap: float

    def narrowed(self, ranges: Sequence[Range]) -> tuple[int, Range] | None:
        best = [
            (ranges[j].high if weight > 0 else ranges[j].low).value for j, weight in self.weights
        ]
        room = sum(w * end for (_, w), end in zip(self.weights, best, strict=True)) - self.gap
        for (j, weight), end in zip(self.weights, best, strict=True):
            own, worst = ranges[j], end - room / weight
            if weight > 0 and worst > own.low.value + TOLERANCE:
                return j, replace(own, low=Bound(worst, ()))
            if weight < 0 and worst < own.high.value - TOLERANCE:
                return j, replace(own, high=Bound(worst, ()))
        return None
