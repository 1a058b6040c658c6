"""Answers: a table with the trips and members behind its profit, and how well it is proven."""

import math
from collections.abc import Iterable, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field

from fareplan.errors import some_of
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import optional
from fareplan.pricing.solving.rules import rule_behind
from fareplan.validation import Frozen, Number, Positive, Whole

Method = Literal["screen", "milp", "relax-and-fix"]
Status = Literal["optimal", "time_limit", "heuristic", "chosen"]

# Profits closer than this are equal: it absorbs floating-point noise when the gap asked for is 0.
PROFIT_TOLERANCE = 1e-4
_MOST_NAMED = 4


def at_least(bound: float | None, reached: float) -> float | None:
    """A table outside the rules may beat a bound, and any table may by rounding."""
    return None if bound is None else max(bound, reached)


def gap_between(profit: float, bound: float) -> float:
    return (bound - profit) / max(abs(profit), PROFIT_TOLERANCE)


class TimeLimit(Frozen):
    """The only option that the calibrated model's search has."""

    time_limit: Positive = Field(
        600, description="Seconds after which the best table so far is returned, with its bound."
    )


class SolverOptions(TimeLimit):
    """How to solve."""

    method: Method = Field("screen", description="screen, milp or relax-and-fix.")
    gap: Annotated[Number, Field(ge=0, le=1)] = Field(
        1e-4, description="A table is optimal once no other can earn this share more."
    )
    best_menus: Annotated[Whole, Field(ge=1, le=1000)] = Field(
        1, description="How many of the best distinct tables to find (screen only)."
    )
    step_time_limit: Positive | None = Field(
        None,
        description="Seconds for each step of relax-and-fix. Unset: 3/4 of the time left.",
        examples=[60],
    )


class Allocation(Frozen):
    """A table with whole trips served [plan][segment][trip type] and members [plan][segment]."""

    plans: tuple[Plan, ...]
    profit: float
    trips_served: tuple[tuple[tuple[int, ...], ...], ...]
    members_by_plan: tuple[tuple[int, ...], ...]


class ProfitBySource(Frozen):
    """Eq. 1, term by term. Costs are negative, so the terms add up to the profit.

    The optional ones are the calibrated model's.
    """

    minute_fees: float
    km_fees: float
    trip_fees: float | None = optional()  # with zone fees, and what minimum fares add
    registration_fees: float
    monthly_credits: float | None = optional()  # less what monthly minimums add
    fuel: float
    rental_time: float | None = optional()
    vehicles: float
    members: float | None = optional()
    fixed_costs: float | None = optional()
    subsidy: float | None = optional()

    @property
    def amounts(self) -> dict[str, float]:
        return {source: amount for source, amount in self if amount is not None}

    @property
    def total(self) -> float:
        return sum(self.amounts.values())

    @classmethod
    def sum_of(cls, parts: Sequence[Self]) -> Self:
        return cls(**{key: math.fsum(p.amounts[key] for p in parts) for key in parts[0].amounts})


class Fault(Frozen):
    """A rule that a table breaks, and where: the plan, from 0, and the price."""

    text: str
    brief: str  # a plain sentence, for a reader who sees where it is
    plan: int | None = None
    price: str | None = None


class SegmentOutcome(Frozen):
    """What one segment makes of the table: a row of the paper's Table 5."""

    utilities: tuple[float, ...]
    shares: tuple[float, ...]
    status_quo_share: float
    members: int
    leavers: float | None = optional()  # these two are the calibrated model's
    joiners: float | None = optional()
    trips_served: int
    trips_turned_away: float
    monthly_bill: float | None  # of the average customer who joins


class Outcome(Allocation):
    """An allocation that the checker has accepted, with the figures that it recomputed."""

    profit_by_source: ProfitBySource
    profit_by_plan: tuple[ProfitBySource, ...]
    members: int
    vehicles: float
    hours_per_vehicle_day: float | None = None  # rented; None without a fleet
    trips: int
    trips_turned_away: float
    trips_turned_away_by_type: tuple[float, ...]
    by_segment: tuple[SegmentOutcome, ...]


class Progress(Frozen):
    """The best profit and the bound at one moment of a solve."""

    seconds: float
    profit: float | None
    bound: float | None

    def __str__(self) -> str:
        best = "none yet" if self.profit is None else f"{self.profit:,.0f}"
        bound = "" if self.bound is None else f", bound {self.bound:,.0f}"
        return f"after {self.seconds:.1f} s, best profit {best}{bound}"


class Timing(Frozen):
    seconds: float
    progress: tuple[Progress, ...]


class RankedTable(Frozen):
    plans: tuple[Plan, ...]
    profit: float


class Choice(Frozen):
    """A table that was published in place of the optimiser's."""

    optimiser: RankedTable
    optimiser_status: Status
    given_up: float  # a month. It is negative if the chosen table, outside the rules, earns more
    goal_given_up: float | None = optional()  # the same, where the goal is not profit
    optimiser_cars: tuple[int, ...] | None = optional()  # of each station
    departures: tuple[str, ...]  # the rules that it breaks
    warnings: tuple[str, ...]

    @property
    def cautions(self) -> list[str]:
        if not self.departures:
            return [*self.warnings]
        broken = some_of(self.departures, _MOST_NAMED, "; ")
        # The report's first page drops what follows the colon, if that has settings keys.
        *others, last = dict.fromkeys(map(rule_behind, self.departures))
        rules = f"{', on '.join(others)} and on {last}" if others else last
        return [f"The chosen table is outside the rules on {rules}: {broken}.", *self.warnings]


class Solution(Outcome):
    """The best table found. No table that the instance allows earns more than `bound`."""

    method: Method | Literal["local-search"]
    status: Status
    bound: float
    gap: float
    seconds: float
    best_menus: tuple[RankedTable, ...]
    best_menus_proven: bool
    progress: tuple[Progress, ...]
    cut_short: bool | None = optional()  # relax-and-fix ran out of time, which `status` cannot say
    chosen: Choice | None = optional()

    @property
    def best_profit(self) -> float:
        """The optimiser's, whichever table this is."""
        return self.chosen.optimiser.profit if self.chosen else self.profit

    def giving_way_to(
        self, outcome: Outcome, departures: Iterable[str], warnings: Iterable[str]
    ) -> Self:
        """With the outcome of the analyst's own table in place of the best one's."""
        choice = Choice(
            optimiser=RankedTable(plans=self.plans, profit=self.profit),
            optimiser_status=self.status,
            given_up=self.profit - outcome.profit,
            departures=tuple(departures),
            warnings=tuple(warnings),
        )
        bound = at_least(self.bound, outcome.profit)
        gap = None if bound is None else gap_between(outcome.profit, bound)
        own = {"status": "chosen", "chosen": choice, "bound": bound, "gap": gap}
        return self.model_copy(update=dict(outcome) | own)


class PriceStep(Frozen):
    """One attribute of one plan (counted from 1), moved by one level with all else unchanged."""

    plan: int
    attribute: str
    now: float
    to: float
    profit_change: float  # in the paper's model an estimate, from the two tables' bounds
    goal_change: float | None = optional()  # where the goal is not profit


class Evaluation(Outcome):
    """A table's outcome. Its best allocation of trips earns between `profit` and `bound`."""

    bound: float
    steps: tuple[PriceStep, ...]
    departures: tuple[str, ...]  # how the table leaves the grid or breaks the instance's rules
    warnings: tuple[str, ...]


class RuleCost(Frozen):
    """The best profit without a rule. None if only the rule's own plan makes a table possible.

    The rule's true cost lies between `cost_at_least` and `cost_at_most`. They are within the gap
    of each other if it is `proven`, which takes a proof both with the rule and without it.
    """

    rule: str
    profit_without: float | None = None
    proven: bool = False
    cost_at_least: float | None = None
    cost_at_most: float | None = None
    goal_without: float | None = optional()  # where the goal is not profit

    @classmethod
    def between(
        cls, rule: str, kept: tuple[float, float], lifted: tuple[float, float], only_frees: bool
    ) -> Self:
        """From the best found and its bound, with the rule `kept` and with it `lifted`.

        `only_frees` says that every table which the rule allows is allowed without it too.
        """
        without, at_least = lifted[0], lifted[0] - kept[1]
        if only_frees:
            without, at_least = max(without, kept[0]), max(at_least, 0)
        at_most = max(lifted[1], without) - kept[0]
        return cls(rule=rule, profit_without=without, cost_at_least=at_least, cost_at_most=at_most)
