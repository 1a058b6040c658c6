"""The calibrated pricing problem: `instance.json`, and the members' files beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.fit.estimate import Estimate, LogFigures
from fareplan.calibrated.learning.evidence import (
    Belief,
    Evidence,
    Learning,
    Source,
)
from fareplan.calibrated.model.beliefs import Beliefs
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.measures import PROFIT, Measure
from fareplan.calibrated.model.members import MEMBER_FILES, Members, read_members
from fareplan.calibrated.model.priced_table import Priced, matched
from fareplan.calibrated.model.reactions import Reaction
from fareplan.errors import InputError, did_you_mean
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.history import Entry, History
from fareplan.pricing.plans.money import Tax
from fareplan.pricing.plans.named_prices import plain_name
from fareplan.pricing.plans.plan import Plan, fee_zones, plan_names
from fareplan.pricing.solving.instance import Capacity
from fareplan.pricing.solving.rules import Rules, check_references
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs, NextCosts
from fareplan.trips.labels import SYNTHETIC_CUSTOMERS
from fareplan.trips.window import Span
from fareplan.validation import Frozen, validated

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
    rules: Rules = Rules()
    flat_minute_fee: bool = False
    vehicles_apart: bool = False
    decimals: int = 2  # of the currency
    fee_zones: tuple[str, ...] = ()  # the only zones that the members' trips name
    capacity: Capacity | None = None  # trips a month, of each type

    @property
    def history(self) -> History:
        return History(self.current_plans, self.price_history)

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
    def costs_in_prices(self) -> Costs:
        """The model is fitted on prices as they are published, so these may include tax."""
        return self.costs.in_prices_with(self.tax)

    @property
    def planned_costs(self) -> Costs:
        """Every table is scored at these, today's too."""
        return self.next_costs.over(self.costs)

    @property
    def ties_classes(self) -> bool:
        """Whether a price moves by the same share in every vehicle class."""
        return not self.vehicles_apart and any(plan.vehicles for plan in self.current_plans)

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


@dataclass(frozen=True, eq=False)
class CalibratedInstance:
    kind: ClassVar[str] = "calibrated"

    terms: Terms
    members: Members
    today: Priced
    goal: Measure = PROFIT

    @classmethod
    def beside(cls, document: object, path: Path) -> Self:
        """From a parsed `instance.json`, and the members' files in its folder.

        η follows from the membership elasticity: a stored one may be for another formula.
        """
        terms = validated(Terms, document, str(path))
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
        return Calibration(self.members, self.today, self.terms.costs_in_prices)

    @cached_property
    def population(self) -> Population:
        terms = self.terms
        costs = terms.planned_costs.in_prices_with(terms.tax)
        everybody = Calibration(self.members, self.today, costs).population(terms.estimate)
        return everybody.but(kept=terms.tax.kept_of_prices)

    @cached_property
    def today_reaction(self) -> Reaction:
        return self.reaction_to(self.today)

    def gain(self, reaction: Reaction) -> float:
        """Of the goal, over today's table."""
        return self.goal.value(reaction) - self.goal.value(self.today_reaction)

    def believing(self, usages: Sequence[float], memberships: Sequence[float]) -> Beliefs:
        """Each pair of these elasticities, with the choice and the pace fitted again."""
        fitted = [self.with_elasticities(usage, -1).population for usage in usages]
        return Beliefs(self.goal, fitted, [-membership for membership in memberships])

    @cached_property
    def at_the_corners(self) -> Beliefs:
        """With each elasticity at each end of its range."""
        return self.believing(*self.terms.learning.ends)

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
        table = Priced.of(plans, self.members, monthly_fares)
        return matched(plans, table, self.current_plans, self.today)

    def react(self, plans: Sequence[Plan]) -> Reaction:
        return self.reaction_to(self.price(plans))

    def reaction_to(self, table: Priced) -> Reaction:
        return Reaction(self.population, table)

    def with_terms(self, **changes: object) -> Self:
        return replace(self, terms=self.terms.model_copy(update=changes))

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
