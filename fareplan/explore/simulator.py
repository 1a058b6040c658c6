"""What the page asks of a run, whichever model it is of."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.distance import DistanceUnit, distance_unit
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.rules import Rules, each_rule, rule_behind
from fareplan.pricing.solving.solution import Fault

Locked = Mapping[tuple[int, str], float | None]  # by plan and price; None is a part left out
Bar = tuple[str, float, str]  # a label, a value and a colour


class Draft(NamedTuple):
    """A table, with the cars of each station if the run has any."""

    plans: tuple[Plan, ...]
    origins: tuple[int | None, ...]  # the place of the run's plan that each is, unless it is new
    cars: tuple[int, ...] = ()


class Optimised(NamedTuple):
    draft: Draft
    value: float  # of the goal, a month
    is_proven: bool = False


@dataclass(frozen=True)
class Figures:
    """Of one table, for a month."""

    profit: float
    revenue: float
    trips: float
    members_by_plan: Sequence[float]
    turnover: tuple[float, float] | None = None  # those who leave and join, if the model knows
    cars: int | None = None  # these two with stations
    trips_lost: float | None = None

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
    gain_range: tuple[float, float] | None = None  # of the goal, a month
    about_the_gain: str = ""


class Rule(NamedTuple):
    label: str
    about: str  # as `rule_behind` says it of a fault


class Station(NamedTuple):
    """One pool, with the figures that help to choose its cars."""

    name: str
    vehicle_class: str | None
    label: str
    cars: int
    figures: str


class Simulator(ABC):
    """`elasticities` are None for the run's own."""

    today: Sequence[Plan]  # empty if the run was given none
    # "proposed" is what the run published. It may also have "today", "optimiser" and "bolder".
    tables: dict[str, Draft]
    goal = "profit"
    optional_prices: Sequence[str] = ()  # that a table may gain or lose
    elasticities: Elasticities | None = None  # None if the model has none
    sources: Mapping[str, str] = {}  # on whose word each elasticity is taken
    logged_trips: Trips | None = None  # if the instance holds them
    decimals = 2  # of the currency
    has_flat_rates = False  # the search then keeps a rate the same for all trip types
    has_variants = False  # a new plan must be like one of today's
    stations: Sequence[Station] = ()

    @property
    def proposed(self) -> tuple[Plan, ...]:
        return self.tables["proposed"].plans

    @cached_property
    def distance_unit(self) -> DistanceUnit:
        return distance_unit(self.proposed)

    @cached_property
    def classes(self) -> list[str]:
        return list(dict.fromkeys(name for plan in self.proposed for name in plan.vehicles or ()))

    @abstractmethod
    def rules(self, elasticities: Elasticities | None) -> Sequence[Rule]: ...

    @abstractmethod
    def figures(self, draft: Draft, elasticities: Elasticities | None) -> Figures: ...

    @abstractmethod
    def verdict(self, draft: Draft, elasticities: Elasticities | None) -> Verdict: ...

    @abstractmethod
    def optimise(
        self, draft: Draft, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Optimised:
        """The same plans and cars at the best prices found."""


def rules_in_words(rules: Rules) -> list[Rule]:
    labels = defaultdict[str, list[str]](list)
    for rule in each_rule(rules):
        labels[rule_behind(rule.text)].append(rule.label)
    return [Rule("; ".join(own), about) for about, own in labels.items()]
