"""The calibrated pricing problem: `instance.json`, and the members' files beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, cast

import numpy as np
from pydantic import Field, model_validator

from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.fit.estimate import Estimate, LogFigures, LoggedMonth
from fareplan.calibrated.fleet.census import Cars, Pool
from fareplan.calibrated.fleet.turned_away import COMES_BACK_RANGE
from fareplan.calibrated.learning.evidence import (
    STARTING_POINT,
    Belief,
    Evidence,
    Learning,
    Source,
)
from fareplan.calibrated.model.beliefs import Beliefs
from fareplan.calibrated.model.crowding import react
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.measures import GOALS, PROFIT, Measure
from fareplan.calibrated.model.members import MEMBER_FILES, Members, read_members
from fareplan.calibrated.model.priced_table import Priced, matched
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.model.scarcity import Moved
from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.trips import Made, Numbers
from fareplan.pricing.plans.history import Entry, History
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.pricing.plans.tariff import optional
from fareplan.pricing.solving.instance import Capacity
from fareplan.pricing.solving.rules import Rules, check_references
from fareplan.settings.fleet import USUAL_COMES_BACK, FleetRules
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs, GoalName, NextCosts
from fareplan.trips.labels import SYNTHETIC_CUSTOMERS
from fareplan.trips.window import Span
from fareplan.validation import Frozen, Share, validated

USUAL_PRICE_CHANGE_PERCENT = 30
_TRIPS_IN_A_SAMPLE = 200_000


class Terms(Frozen):
    """All but the members: the format of a calibrated run's `instance.json`."""

    format_version: Literal[1] = 1
    kind: Literal["calibrated"] = "calibrated"
    note: str = ""  # what is synthetic or assumed
    current_plans: Annotated[tuple[Plan, ...], Field(min_length=1)]
    price_history: tuple[Entry, ...] = ()
    months: tuple[Span, ...] = ()  # of the log
    costs: Costs  # under which today's prices were set
    next_costs: NextCosts = NextCosts()
    tax: Tax = Tax()
    market: Market
    log: LogFigures
    evidence: Evidence = Evidence()
    estimate: Estimate
    log_months: tuple[LoggedMonth, ...] = ()  # for the budget
    goal: GoalName = "profit"
    rules: Rules = Rules()  # with those that hold unless the settings say otherwise
    is_safe_by_default: bool = False  # `rules.max_loss_percent` may then give way to the others
    # The plans that the search moves, if they are not today's: see `rules/start.py`.
    start: tuple[Plan, ...] = ()
    flat_minute_fee: bool = False
    vehicles_apart: bool = False
    decimals: int = 2  # of the currency
    fee_zones: tuple[str, ...] = ()  # the only zones that the members' trips name
    capacity: Capacity | None = None  # trips a month, of each type
    fleet: Cars | None = optional()  # None if it follows the members
    comes_back: Share = USUAL_COMES_BACK
    fleet_rules: FleetRules = FleetRules()
    car_changes: tuple[int, ...] = ()  # for each pool, with which every table but today's is scored

    @property
    def history(self) -> History:
        return History(self.current_plans, self.price_history)

    @property
    def anchors(self) -> tuple[Plan, ...]:
        """The plans that the search moves, at the prices that the rules measure changes from."""
        return self.start or self.current_plans

    @property
    def today_places(self) -> list[int]:
        """For each anchor, that of the plan of today's that it is, or is a variant of."""
        today, names = plan_names(self.current_plans), plan_names(self.anchors)
        return [
            today.index(name if name in today else plan.like or "")
            for name, plan in zip(names, self.anchors, strict=True)
        ]

    @property
    def origins(self) -> list[int | None]:
        """The same, but None for a new plan. A plan that is gone lives on in its first variant."""
        today, names, places = (
            plan_names(self.current_plans),
            plan_names(self.anchors),
            self.today_places,
        )
        return [
            place
            if name in today or (today[place] not in names and places.index(place) == p)
            else None
            for p, (name, place) in enumerate(zip(names, places, strict=True))
        ]

    @property
    def has_customers(self) -> bool:
        """Whether the members are the log's own. Every stored run says so in its note."""
        return SYNTHETIC_CUSTOMERS not in self.note

    @property
    def learning(self) -> Learning:
        evidence, market, estimate = self.evidence, self.market, self.estimate
        usage, membership = evidence.sources(market)
        is_measured = market.reconsider_share == "measured"
        pace: Source = "assumed" if estimate.reconsider_share is None else "measured"
        return Learning(
            usage=Belief.of(evidence.usage, usage, estimate.usage_elasticity),
            membership=Belief.of(evidence.membership, membership, estimate.membership_elasticity),
            reconsider_share=estimate.reconsider_share,
            reconsider_source=pace if is_measured else "given",
            horizon_months=estimate.horizon_months,
        )

    @property
    def pools(self) -> tuple[Pool, ...]:
        """None unless the fleet has stations."""
        return self.fleet.pools if self.fleet and self.fleet.kind == "stations" else ()

    @property
    def new_cars(self) -> tuple[int, ...]:
        changes = self.car_changes or (0,) * len(self.pools)
        return tuple(pool.cars + more for pool, more in zip(self.pools, changes, strict=True))

    @property
    def overhead(self) -> float:
        """Today's cars if they are counted, and the fixed costs, less the subsidy."""
        by_class, costs = self.fleet.mean_cars.items() if self.fleet else (), self.planned_costs
        return sum(n * costs.of_a_vehicle(name) for name, n in by_class) + costs.fixed_less_subsidy

    def costs_of(self, changes: Sequence[int]) -> Numbers:
        """For each pool, what so many more cars than today's add."""
        a_car = cache(self.planned_costs.of_a_vehicle)
        return np.array(
            [
                change and (pool.mean_cars(change) - pool.mean_cars()) * a_car(pool.vehicle_class)
                for pool, change in zip(self.pools, changes, strict=True)
            ]
        )

    @property
    def planned_costs(self) -> Costs:
        """Every table is scored at these, today's too."""
        return self.next_costs.over(self.costs)

    @property
    def ties_classes(self) -> bool:
        """Whether a price moves by the same share in every vehicle class."""
        return not self.vehicles_apart and any(plan.vehicles for plan in self.anchors)

    @property
    def price_change_percent(self) -> float:
        given = self.rules.max_price_change_percent
        return USUAL_PRICE_CHANGE_PERCENT if given is None else given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_references(self.rules, self.current_plans, len(self.current_plans))
        if len(self.estimate.plan_constants) != len(self.current_plans):
            raise ValueError("needs one of 'estimate.plan_constants' for each current plan")
        return self


def _with_its_own_sources(terms: Terms) -> Terms:
    """Earlier releases took the membership elasticity as implied where a log measured nothing."""
    market, evidence = terms.market, terms.evidence
    is_unmeasured = evidence.usage.value is None and evidence.membership.value is None
    is_another = terms.estimate.membership_elasticity != STARTING_POINT
    if is_unmeasured and is_another and market.membership_elasticity == "measured":
        market = market.model_copy(update={"membership_elasticity": "implied"})
    return terms.model_copy(update={"market": market})


class _shared_property(Generic[Made]):
    """A cached property that instances with the same `_shared` have in common."""

    def __init__(self, make: Callable[[Any], Made]) -> None:
        self._make = make

    def __get__(self, instance: Any, _: object = None) -> Made:
        if (name := self._make.__name__) not in instance._shared:
            instance._shared[name] = self._make(instance)
        return cast(Made, instance._shared[name])


@dataclass(frozen=True, eq=False)
class CalibratedInstance:
    kind: ClassVar[str] = "calibrated"

    terms: Terms
    members: Members
    today: Priced
    goal: Measure = PROFIT  # that of the terms, unless another is given

    def __post_init__(self) -> None:
        if self.goal is PROFIT:
            object.__setattr__(self, "goal", GOALS[self.terms.goal])

    @classmethod
    def beside(cls, document: object, path: Path) -> Self:
        """From a parsed `instance.json`, and the members' files in its folder.

        η follows from the membership elasticity: a stored one may be for another formula.
        """
        terms = _with_its_own_sources(validated(Terms, document, str(path)))
        members = read_members({name: path.with_name(name) for name in MEMBER_FILES}, terms.history)
        stored = cls(terms, members, Priced.of(terms.current_plans, members))
        elasticity = terms.estimate.membership_elasticity
        return stored.with_terms(
            estimate=stored.calibration.with_leaving(terms.estimate, elasticity)
        )

    @property
    def note(self) -> str:
        return self.terms.note

    @property
    def current_plans(self) -> tuple[Plan, ...]:
        return self.terms.current_plans

    @property
    def rules(self) -> Rules:
        return self.terms.rules

    @property
    def calibration(self) -> Calibration:
        return self._calibration(self.terms.costs)

    def _calibration(self, costs: Costs) -> Calibration:
        kept = self.terms.tax.kept_of_prices
        return Calibration(self.members, self.today, costs, kept, self.terms.comes_back)

    @_shared_property
    def population(self) -> Population:
        terms = self.terms
        everybody = self._calibration(terms.planned_costs).population(terms.estimate)
        return everybody.but(overhead=terms.overhead)

    @cached_property
    def moved_cars(self) -> Moved | None:
        if not any(changes := self.terms.car_changes):
            return None
        return Moved(np.array(changes), float(self.terms.costs_of(changes).sum()))

    def with_cars(self, changes: Sequence[int]) -> Self:
        return self.with_terms(car_changes=tuple(map(int, changes)) if any(changes) else ())

    def with_rules(self, **changes: object) -> Self:
        return self.with_terms(rules=self.rules.model_copy(update=changes))

    @_shared_property
    def today_reaction(self) -> Reaction:
        return self.reaction_to(self.today)

    @property
    def with_todays_prices(self) -> Reaction:
        """And this instance's cars."""
        cars = self.moved_cars
        return self.reaction_to(replace(self.today, cars=cars)) if cars else self.today_reaction

    def gain(self, reaction: Reaction) -> float:
        """Of the goal, over today's table."""
        return self.goal.value(reaction) - self.goal.value(self.today_reaction)

    def believing(self, usages: Sequence[float], memberships: Sequence[float]) -> Beliefs:
        """Each pair of these elasticities, with the choice and the pace fitted again."""
        fitted = [self.with_elasticities(usage, -1).population for usage in usages]
        return Beliefs(self.goal, fitted, [-membership for membership in memberships])

    @_shared_property
    def at_the_corners(self) -> Beliefs:
        """With each elasticity at each end of its range."""
        return self.believing(*self.terms.learning.ends)

    @_shared_property
    def over_the_range(self) -> Beliefs:
        """The corners, and with stations each of them at each end of `comes_back`."""
        corners, own = self.at_the_corners, self.terms.comes_back
        if not self.terms.pools:
            return corners
        ends = min(COMES_BACK_RANGE[0], own), max(COMES_BACK_RANGE[1], own)
        for who in corners.populations:
            who.share_with(self.population)
        corners.today(PROFIT)  # first, so that the twins share what this works out
        twins = [who.but(comes_back=r) for who in corners.populations for r in ends]
        return replace(corners, populations=twins, twins=len(ends))

    def price(
        self, plans: Sequence[Plan], monthly_fares: Callable[[Plan], Numbers] | None = None
    ) -> Priced:
        for zone in fee_zones(plans):
            if plain_name(zone) not in map(plain_name, self.terms.fee_zones):
                raise InputError(
                    f"This run does not hold which trips start or end in '{zone}'."
                    f"{did_you_mean(zone, self.terms.fee_zones)} For a new zone, give it a fee of "
                    "0 in 'current_plans', and run again."
                )
        table = replace(Priced.of(plans, self.members, monthly_fares), cars=self.moved_cars)
        return matched(plans, table, self.current_plans, self.today)

    def react(self, plans: Sequence[Plan]) -> Reaction:
        return self.reaction_to(self.price(plans))

    def reaction_to(self, table: Priced) -> Reaction:
        return react(self.population, table)

    def with_terms(self, **changes: object) -> Self:
        """Where only rules and cars change, the two share what they work out about members."""
        terms = self.terms.model_copy(update=changes)
        other = replace(self, terms=terms, goal=PROFIT if "goal" in changes else self.goal)
        if changes.keys() <= {"rules", "start", "fleet_rules", "car_changes"}:
            vars(other)["_shared"] = self._shared
        return other

    @cached_property
    def _shared(self) -> dict[str, Any]:
        return {}

    def over(self, months: int) -> Self:
        """Judging a table by a mean one of its first so many months."""
        change = {"horizon_months": months}
        market, estimate = self.terms.market, self.terms.estimate
        return self.with_terms(
            market=market.model_copy(update=change), estimate=estimate.model_copy(update=change)
        )

    def corrected_sample(self, reaction: Reaction) -> Self:
        """Of a large log, a sample of the members, to score tables near today's and this one.

        Its weights give both tables the members and the profit that they have on everybody.
        """
        today, who = self.today_reaction, self.population
        on_own_plan = reaction.on_own_plan * who.members.weight
        figures = (
            *(r.members * x for r in (today, reaction) for x in (1, r.margins)),
            on_own_plan * reaction.table.bills,
        )
        few = who.sample(_TRIPS_IN_A_SAMPLE, np.vstack(figures) / who.members.weight)
        return self if few is who else replace(self, members=few.members, today=few.today)

    def with_elasticities(self, usage: float, membership: float) -> Self:
        """As a run with these two settings would have it: the choice and pace are fitted again."""
        changes = {"usage_elasticity": usage, "membership_elasticity": membership}
        market = self.terms.market.model_copy(update=changes)
        estimate = self.calibration.estimate(plan_names(self.current_plans), market)
        return self.with_terms(market=market, estimate=estimate)
