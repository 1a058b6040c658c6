"""The calibrated pricing problem: `instance.json`, and the members' files beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fareplan.calibrated.calibration import calibrate, population_of
from fareplan.calibrated.figures import Estimate, LogFigures
from fareplan.calibrated.members import Members, read_members
from fareplan.calibrated.reactions import Population, Priced, Reaction, priced
from fareplan.pricing.instance import Capacity, Rules
from fareplan.pricing.plan import Plan, plan_names
from fareplan.pricing.rules import check_references
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs
from fareplan.validation import Frozen

USUAL_PRICE_CHANGE_PERCENT = 30


class Terms(Frozen):
    """All but the members: the format of a calibrated run's `instance.json`."""

    format_version: Literal[1] = 1
    kind: Literal["calibrated"] = "calibrated"
    note: str = ""  # what is synthetic or assumed
    current_plans: Annotated[tuple[Plan, ...], Field(min_length=1)]
    costs: Costs
    market: Market
    log: LogFigures
    estimate: Estimate
    rules: Rules = Rules()
    flat_minute_fee: bool = False
    capacity: Capacity | None = None  # trips a month, of each type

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
    terms: Terms
    members: Members
    today: Priced

    @classmethod
    def read(cls, terms: Terms, files: Mapping[str, Path]) -> Self:
        plans = terms.current_plans
        members = read_members(files, len(plans))
        return cls(terms, members, priced(members, plans, plans))

    @property
    def note(self) -> str:
        return self.terms.note

    @property
    def current_plans(self) -> tuple[Plan, ...]:
        return self.terms.current_plans

    @property
    def rules(self) -> Rules:
        return self.terms.rules

    @cached_property
    def population(self) -> Population:
        return population_of(self.members, self.today, self.terms.estimate, self.terms.costs)

    @cached_property
    def today_reaction(self) -> Reaction:
        return Reaction(self.population, self.today)

    def price(self, plans: Sequence[Plan]) -> Priced:
        return priced(self.members, plans, self.current_plans)

    def react(self, plans: Sequence[Plan]) -> Reaction:
        return Reaction(self.population, self.price(plans))

    def with_terms(self, **changes: object) -> Self:
        return replace(self, terms=self.terms.model_copy(update=changes))

    def sample(self, trips: int) -> Self:
        """Of weighted members who have about so many trips in all."""
        few = self.population.sample(trips)
        return (
            self if few is self.population else replace(self, members=few.members, today=few.today)
        )

    def with_elasticities(self, usage: float, membership: float) -> Self:
        """As a run with these two settings would have it: the choice is estimated again."""
        changes = {"usage_elasticity": usage, "membership_elasticity": membership}
        market = self.terms.market.model_copy(update=changes)
        names = plan_names(self.current_plans)
        estimate = calibrate(self.members, self.today, names, market, self.terms.costs)
        return self.with_terms(market=market, estimate=estimate)
