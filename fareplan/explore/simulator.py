"""What the page asks of a run, whichever model it is of."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.distance import DistanceUnit, distance_unit, worth_showing
from fareplan.pricing.plans.parts import Price
from fareplan.pricing.plans.plan import Plan, price_rows, prices_in
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.solution import Fault, Solution

Locked = Mapping[tuple[int, str], float | None]  # by plan and price; None is a part left out
Bar = tuple[str, float, str]  # a label, a value and a colour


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


OTHER_PLANS = (
    "The search moves the prices of the run's own plans, and this table adds or drops some. "
    "Edit it by hand, or explore the run that it was made from."
)


class Simulator(ABC):
    """`elasticities` are None for the run's own."""

    today: Sequence[Plan]  # empty if the run was given none
    proposed: Sequence[Plan]
    optional_prices: Sequence[str] = ()  # that a table may gain or lose
    elasticities: Elasticities | None = None  # None if the model has none
    sources: Mapping[str, str] = {}  # on whose word each elasticity is taken
    logged_trips: Trips | None = None  # if the instance holds them
    decimals = 2  # of the currency
    has_flat_rates = False  # the search then keeps a rate the same for all trip types

    @cached_property
    def rows(self) -> list[Price]:
        """Of the page's table."""
        plans = [*self.today, *self.proposed]
        gained = plans[0].model_copy(update=dict.fromkeys(self.optional_prices, 1.0))
        return worth_showing((price_rows if self.has_flat_rates else prices_in)([*plans, gained]))

    @cached_property
    def distance_unit(self) -> DistanceUnit:
        return distance_unit(self.proposed)

    @cached_property
    def today_places(self) -> Sequence[int | None]:
        """For each proposed plan, the place of the plan of today's that it stands for."""
        return [place if place < len(self.today) else None for place in range(len(self.proposed))]

    @property
    def before(self) -> list[Plan | None]:
        return [None if place is None else self.today[place] for place in self.today_places]

    @cached_property
    def classes(self) -> list[str]:
        return list(dict.fromkeys(name for plan in self.proposed for name in plan.vehicles or ()))

    def names_in(self, place: int, row: Price) -> list[str]:
        """Of the proposed plan's prices that a cell stands for."""
        return self._names_by_cell.get((place, row.name), [])

    @cached_property
    def _names_by_cell(self) -> dict[tuple[int, str], list[str]]:
        found = defaultdict[tuple[int, str], list[str]](list)
        rows = {row.name for row in self.rows}
        for place, plan in enumerate(self.proposed):
            for name, price in plan.kinds.items():
                found[place, name if name in rows else price.group].append(name)
        return found

    @abstractmethod
    def figures(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Figures: ...

    @abstractmethod
    def verdict(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Verdict: ...

    @abstractmethod
    def optimise(
        self, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Solution:
        """Its plans are in the order of the proposed ones."""
