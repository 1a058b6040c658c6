"""What the page asks of a run, whichever model it is of."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fareplan.pricing.clock import Watcher
from fareplan.pricing.fares import Trips
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Fault, Solution

Locked = Mapping[tuple[int, str], float | None]  # by plan and price; None is a part left out
Bar = tuple[str, float, str]  # a label, a value and a colour


class Elasticities(NamedTuple):
    usage: float
    membership: float


@dataclass(frozen=True)
class Figures:
    """Of one table, for a month."""

    profit: float
    revenue: float
    trips: float
    members_by_plan: Sequence[float]
    turnover: tuple[float, float] | None = None  # those who leave and join, if the model knows

    @property
    def members(self) -> float:
        return sum(self.members_by_plan)


@dataclass(frozen=True)
class Verdict:
    figures: Figures
    faults: Sequence[Fault]
    bill_bars: Sequence[Bar]
    bills_note: str
    cautions: Sequence[str] = ()
    about_the_gain: str = ""


class Simulator(ABC):
    """`elasticities` are None for the run's own."""

    today: Sequence[Plan]  # empty if the run was given none
    proposed: Sequence[Plan]
    optional_prices: Sequence[str] = ()  # that a table may gain or lose
    elasticities: Elasticities | None = None  # None if the model has none
    sources: Mapping[str, str] = {}  # on whose word each elasticity is taken
    logged_trips: Trips | None = None  # if the instance holds them

    @abstractmethod
    def figures(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Figures: ...

    @abstractmethod
    def verdict(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Verdict: ...

    @abstractmethod
    def optimise(
        self, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Solution: ...
