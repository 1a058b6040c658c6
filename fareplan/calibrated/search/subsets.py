"""Which few prices to move, under `rules.max_changes`.

Sets grow by one entry at a time from the best smaller ones, and at the end swap entries. A sketch
of the objective ranks them, and the likeliest get a real climb. If there are only a few sets, all
are climbed. Leads from an earlier search take the place of half the climbs.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

import numpy as np

from fareplan.calibrated.search.climb import climb
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.sketch import Sketch
from fareplan.pricing.billing.trips import Numbers

Entries = frozenset[int]

_CLIMBS, _FEWEST_A_SIZE = 72, 4  # while the sets grow
_SWAPS, _ROUNDS_OF_SWAPS = 16, 3
_MOST_TO_TRY_ALL = 130  # sets
_BEAM = 16


class Climbed(NamedTuple):
    merit: float
    entries: Entries
    prices: Numbers


class Subsets:
    """`sizes` are the printed prices that each entry stands for. `forced` entries move anyway."""

    def __init__(
        self,
        objective: Objective,
        home: Numbers,
        scales: Numbers,
        sizes: Sequence[int],
        forced: Entries,
    ) -> None:
        self._objective, self._space, self._home, self._scales = (
            objective,
            objective.space,
            home,
            scales,
        )
        self._sizes, self._forced = sizes, forced
        self._free = sorted(
            set(np.flatnonzero(self._space.high > self._space.low).tolist()) - forced
        )
        self._tried: dict[Entries, Climbed] = {}

    def size(self, entries: Iterable[int]) -> int:
        return sum(self._sizes[j] for j in entries)

    def best(self, most: int, count: int = 1) -> list[Climbed]:
        """Of the sets tried so far that move at most so many prices."""
        allowed = (each for each in self._tried.values() if self.size(each.entries) <= most)
        return sorted(allowed, key=lambda each: (-round(each.merit, 7), len(each.entries)))[:count]

    def explore(self, most: int, top: Numbers, leads: Mapping[Entries, Numbers]) -> None:
        """`top` is the best table without the rule. `leads` are the best under looser rules."""
        least = self.size(self._forced)
        self._climb(self._forced, self._home)
        counts = range(1, most - least + 1)
        if sum(math.comb(len(self._free), count) for count in counts) <= _MOST_TO_TRY_ALL:
            for some in (some for count in counts for some in combinations(self._free, count)):
                if self.size(entries := self._forced | set(some)) <= most:
                    self._climb(entries, top)
            return
        sketch, beams = Sketch(self._objective, self._home, top), {least: [self._forced]}
        near_a_lead = [*leads, *(lead - {j} for lead in leads for j in lead - self._forced)]
        climbs, swaps = (n // 2 if leads else n for n in (_CLIMBS, _SWAPS))
        for size in range(least + 1, most + 1):
            for lead in (lead for lead in leads if self.size(lead) == size):
                self._climb(lead, leads[lead])
            smaller = [entries for beam in beams.values() for entries in beam] + near_a_lead
            smaller += [each.entries for each in self.best(size - 1, _BEAM // 4)]
            ranked = self._ranked(sketch, smaller, range(size, size + 1))
            beams[size] = list(ranked)[:_BEAM]
            self._climb_the_first(ranked, max(climbs // len(counts), _FEWEST_A_SIZE))
        for _ in range(_ROUNDS_OF_SWAPS):
            (before,) = self.best(most)
            fewer = [before.entries - {j} for j in before.entries - self._forced]
            self._climb_the_first(self._ranked(sketch, fewer, range(most + 1)), swaps)
            if self.best(most)[0] is before:
                return

    def _ranked(
        self, sketch: Sketch, smaller: Iterable[Entries], sizes: range
    ) -> dict[Entries, Numbers]:
        """The sets with one more entry, the likeliest first, each with the prices to start from."""
        grown = {entries | {j} for entries in smaller for j in self._free if j not in entries}
        fitting = sorted(
            (sorted(each) for each in grown if self.size(each) in sizes), key=lambda s: (len(s), s)
        )
        found = []
        for _, alike in groupby(fitting, len):
            sets = list(alike)
            found += list(zip(*sketch.best_in(sets), map(frozenset, sets), strict=True))
        return {entries: prices for _, prices, entries in sorted(found, key=lambda each: -each[0])}

    def _climb_the_first(self, ranked: Mapping[Entries, Numbers], climbs: int) -> None:
        for entries in [each for each in ranked if each not in self._tried][:climbs]:
            self._climb(entries, ranked[entries])

    def climbed_again(self, sets: Iterable[Climbed], objective: Objective) -> list[Climbed]:
        """On a larger sample. The best comes first."""
        again = (self._climbed(objective, each.entries, each.prices) for each in sets)
        return sorted(again, key=lambda each: -each.merit)

    def _climb(self, entries: Entries, start: Numbers) -> None:
        if entries not in self._tried:
            self._tried[entries] = self._climbed(self._objective, entries, start)

    def _climbed(self, objective: Objective, entries: Entries, start: Numbers) -> Climbed:
        space, is_free = self._space, np.isin(np.arange(len(start)), list(entries))
        low, high = (np.where(is_free, end, self._home) for end in (space.low, space.high))
        prices = climb(objective, start, (low, high), self._scales, 1e-6)
        is_in_order = (space.order_matrix @ prices >= space.order_gaps - 1e-5).all()
        return Climbed(objective.merit(prices) if is_in_order else -math.inf, entries, prices)
