"""Several beliefs about how members react. A table is billed once, and they react once for each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.measures import Measure
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction


@dataclass(frozen=True, eq=False)
class Beliefs:
    """Each of the populations, with each multiple of its η. Lists run in that order."""

    goal: Measure
    populations: Sequence[Population]
    multiples: Sequence[float] = (1,)

    def __iter__(self) -> Iterator[Population]:
        for who in self.populations:
            for multiple in self.multiples:
                yield who.but(leaving_sensitivity=multiple * who.leaving_sensitivity)

    @cached_property
    def today(self) -> list[float]:
        """The goal under today's table, from which nobody leaves at any η."""
        values = (self.goal.value(Reaction(who, who.today)) for who in self.populations)
        return [value for value in values for _ in self.multiples]

    def gains(self, table: Priced) -> list[float]:
        values = (
            self.goal.value(reaction.if_instead(leaving=multiple * reaction.leaving_sensitivity))
            for reaction in (Reaction(who, table) for who in self.populations)
            for multiple in self.multiples
        )
        return [new - today for new, today in zip(values, self.today, strict=True)]
