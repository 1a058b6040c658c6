"""Several beliefs about how members react. A table is billed once, and they react once for each."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from fareplan.calibrated.model.crowding import among_the_cars
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.measures import PROFIT, Measure, soft_least
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction, Slopes
from fareplan.pricing.billing.trips import Indices, Numbers

_MOST_CELLS_KEPT = 1_000_000  # of a reaction that is kept for its slopes, and not made again
_MOST_SAMPLES = 4
_NEAR_LOSS = 2e-4  # of the billings


@dataclass(frozen=True, eq=False)
class Beliefs:
    """Each of the populations, with each multiple of its η. Lists run in that order."""

    goal: Measure
    populations: Sequence[Population]
    multiples: Sequence[float] = (1,)
    twins: int = 1  # so many populations in a row differ only in who comes back

    def __iter__(self) -> Iterator[Population]:
        for who in self.populations:
            for multiple in self.multiples:
                yield who.but(leaving_sensitivity=multiple * who.leaving_sensitivity)

    def __len__(self) -> int:
        return len(self.populations) * len(self.multiples)

    def today(self, measure: Measure) -> list[float]:
        """Under today's table, from which nobody leaves at any η."""
        if measure not in self._today:
            values = (measure.value(Reaction(who, who.today)) for who in self.populations)
            self._today[measure] = [value for value in values for _ in self.multiples]
        return self._today[measure]

    def gains(self, table: Priced) -> list[float]:
        """Of the goal."""
        values = map(self.goal.value, self.reactions(table))
        return [new - today for new, today in zip(values, self.today(self.goal), strict=True)]

    def reactions(self, table: Priced) -> Iterator[Reaction]:
        for who in self.populations:
            free = Reaction(who, table)
            for multiple in self.multiples:
                yield _with_leaving(free, multiple)

    def instead_of(self, reaction: Reaction, belief: int, is_free: bool = False) -> Reaction:
        """To the same table, by the same members or sample of them.

        If it `is_free`, every booking keeps today's chance of a car.
        """
        kept = self._kept.setdefault(reaction, {})
        place, multiple = divmod(belief, len(self.multiples))
        if (key := (place, multiple, is_free)) not in kept:
            who = self._among(reaction.population.members)[place]
            free = kept.get(place) or Reaction(who, reaction.table)
            if reaction.use.size > _MOST_CELLS_KEPT:
                kept.clear()
            kept |= {place: free, key: _with_leaving(free, self.multiples[multiple], is_free)}
        return kept[key]

    @cached_property
    def _among(self) -> Callable[[Members], list[Population]]:
        populations = self.populations
        return lru_cache(_MOST_SAMPLES)(lambda members: [who.among(members) for who in populations])

    @cached_property
    def _today(self) -> dict[Measure, list[float]]:
        return {}

    @cached_property
    def _kept(self) -> WeakKeyDictionary[Reaction, dict[object, Reaction]]:
        return WeakKeyDictionary()


def _with_leaving(free: Reaction, multiple: float, is_free: bool = False) -> Reaction:
    """With that multiple of its η, and among the cars unless it `is_free`."""
    who = free.population
    if who.members.pooled and not is_free:
        _ = who.scarcity  # first, so that the copies with another η share it
    own = free.if_instead(multiple * who.leaving_sensitivity)
    return own if is_free else among_the_cars(own)


@dataclass(frozen=True)
class GainUnder(Measure):
    """The profit less today's, under one of the beliefs."""

    beliefs: Beliefs
    belief: int
    is_free: bool = False

    def value(self, reaction: Reaction) -> float:
        if reaction not in self._values:
            today = self.beliefs.today(PROFIT)[self.belief]
            self._values[reaction] = self._own(reaction).profit - today
        return self._values[reaction]

    def slopes(self, reaction: Reaction) -> Slopes:
        return PROFIT.slopes(self._own(reaction))

    def scale(self, who: Population) -> float:
        return PROFIT.scale(who)

    def by_cars(self, reaction: Reaction, steps: Indices, costs: Numbers) -> Numbers:
        return PROFIT.by_cars(self._own(reaction), steps, costs)

    def roughly(self) -> Measure:
        """Without the scarcity of cars, which is most of the work. Twins are then the same."""
        each = len(self.beliefs.multiples)
        twin = self.belief // each % self.beliefs.twins
        return GainUnder(self.beliefs, self.belief - twin * each, is_free=True)

    def _own(self, reaction: Reaction) -> Reaction:
        return self.beliefs.instead_of(reaction, self.belief, self.is_free)

    @cached_property
    def _values(self) -> WeakKeyDictionary[Reaction, float]:
        return WeakKeyDictionary()


class LeastGain(Measure):
    """Over all the beliefs."""

    def __init__(self, beliefs: Beliefs, who: Population) -> None:
        self._each = [GainUnder(beliefs, belief) for belief in range(len(beliefs))]
        self._near = _NEAR_LOSS * self.scale(who)

    def value(self, reaction: Reaction) -> float:
        return min(each.value(reaction) for each in self._each)

    def smooth_value(self, reaction: Reaction) -> float:
        return self._smooth(reaction)[0]

    def slopes(self, reaction: Reaction) -> Slopes:
        found = [(weight, each.slopes(reaction)) for weight, each in self._with_a_say(reaction)]
        fees, fares = (sum(w * getattr(x, key) for w, x in found) for key in ("fees", "fares"))
        return Slopes(np.asarray(fees), np.asarray(fares))

    def scale(self, who: Population) -> float:
        return PROFIT.scale(who)

    def by_cars(self, reaction: Reaction, steps: Indices, costs: Numbers) -> Numbers:
        each = (w * one.by_cars(reaction, steps, costs) for w, one in self._with_a_say(reaction))
        return np.asarray(sum(each))

    def _smooth(self, reaction: Reaction) -> tuple[float, Numbers]:
        return soft_least(np.array([each.value(reaction) for each in self._each]), self._near)

    def _with_a_say(self, reaction: Reaction) -> list[tuple[float, GainUnder]]:
        weights = self._smooth(reaction)[1].tolist()
        return [pair for pair in zip(weights, self._each, strict=True) if pair[0] > 1e-9]
