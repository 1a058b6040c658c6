"""Fitting the model to today: price sensitivity, plan constants and the membership elasticity."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fareplan.calibrated.fit.estimate import Estimate
from fareplan.calibrated.learning.evidence import Evidence
from fareplan.calibrated.model.crowding import among_the_cars
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.model.logit import NotIdentified, choice_shares, fit_logit
from fareplan.calibrated.model.members import UNKNOWN_PLAN, Members
from fareplan.calibrated.model.pace import first_months, moved_share
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Mask, Numbers
from fareplan.settings.market import USUAL_PRICE_SENSITIVITY, Market
from fareplan.settings.pricing import Costs

_NUDGES = (0.99, 1.01)  # of every price at once
_MOST_ROUNDS = 200
_LEAST_SENSITIVITY = 1e-4  # B divides by κ


class Calibration:
    """`costs` are those under which today's prices were set."""

    def __init__(
        self, members: Members, today: Priced, costs: Costs, kept: float = 1, comes_back: float = 0
    ) -> None:
        """`kept` is the share of a price that is left after tax."""
        self._members, self._today, self._costs = members, today, costs
        self._kept, self._comes_back = kept, comes_back
        self._own = members.plan == np.arange(len(members.may_take))[:, None]
        self._latest: Population | None = None

    def estimate(
        self, names: Sequence[str], market: Market, evidence: Evidence | None = None
    ) -> Estimate:
        """`names` are those of today's plans."""
        usage, membership = (evidence or Evidence()).elasticities(market)
        estimate = self._fit_choice(names, market, usage)
        share = None if market.reconsider_share == "measured" else market.reconsider_share
        if share is None and self._members.moves:
            share = self._members.moves.reconsider_share(self._reaction(estimate).shares)
        pace = {"reconsider_share": share, "horizon_months": market.horizon_months}
        return self.with_leaving(estimate.model_copy(update=pace), membership)

    def population(self, estimate: Estimate) -> Population:
        """A plan without a constant is not in the choice: its members stay, and none join."""
        members, costs, own = self._members, self._costs, self._own
        constants = np.array([constant or 0.0 for constant in estimate.plan_constants])
        in_the_choice = np.array([constant is not None for constant in estimate.plan_constants])
        may_choose = members.may_take & in_the_choice[:, None]
        may_choose = np.where(own[~in_the_choice].any(axis=0), own, may_choose)
        choice: dict[str, Any] = {
            "may_choose": np.where(may_choose.any(axis=0), may_choose, members.may_take),
            "constants": constants,
            "price_sensitivity": max(estimate.price_sensitivity, _LEAST_SENSITIVITY),
            "leaving_sensitivity": estimate.leaving_sensitivity,
            "moved": moved_share(estimate.reconsider_share, first_months(estimate.horizon_months)),
        }
        if self._latest and self._latest.usage_sensitivity == -estimate.usage_elasticity:
            who = self._latest.but(**choice)
        else:
            a_minute = np.take(costs.per_minute, members.cells.trip_type)
            who = Population(
                members=members,
                today=self._today,
                on_plan=own.astype(float),
                usage_sensitivity=-estimate.usage_elasticity,
                trip_costs=costs.fuel_per_km / self._kept * members.monthly_km
                + a_minute / self._kept * members.monthly_minutes,
                member_cost=(costs.of_a_members_vehicles + costs.per_member) / self._kept,
                kept=self._kept,
                comes_back=self._comes_back,
                **choice,
            )
        self._latest = who
        if own.any(axis=0).all():
            return who
        relative_bills = self._today.bills / who.bill_size
        utilities = constants[:, None] - estimate.price_sensitivity * relative_bills
        chances = choice_shares(utilities, who.may_choose)
        return replace(who, on_plan=np.where(own.any(axis=0), own, chances))

    def with_leaving(self, estimate: Estimate, elasticity: float | Literal["implied"]) -> Estimate:
        """With this membership elasticity, and the η that gives it."""
        who = self.population(estimate)
        lower, higher = (Reaction(who, self._today.scaled(nudge)) for nudge in _NUDGES)
        slopes = (higher.table_burden - lower.table_burden) / who.bill_size
        mean_slope = float(np.average(slopes, weights=who.members.weight)) / (
            _NUDGES[1] - _NUDGES[0]
        )
        if mean_slope <= 0:
            raise InputError(
                "'current_plans' bill nothing for the logged trips. Check their prices."
            )
        if elasticity == "implied":
            elasticity = -_implied_leaving(lower, higher) * mean_slope
        leaving = abs(elasticity) / mean_slope
        return estimate.model_copy(
            update={"leaving_sensitivity": leaving, "membership_elasticity": elasticity + 0.0}
        )

    def with_sensitivity(self, estimate: Estimate, sensitivity: float) -> Estimate:
        """Another κ, with the constants that keep each plan's members as they are."""
        shares = (self._reaction(estimate).shares * self._members.weight).sum(axis=1)
        return self._with_shares(
            estimate.model_copy(update={"price_sensitivity": sensitivity}), shares
        )

    def _reaction(self, estimate: Estimate) -> Reaction:
        return Reaction(self.population(estimate), self._today)

    def _fit_choice(self, names: Sequence[str], market: Market, usage: float) -> Estimate:
        members, own = self._members, self._own
        in_the_choice = _plans_in_the_choice(
            members, own, [n in market.closed_plans for n in names]
        )
        assumed = Estimate(
            price_sensitivity=market.price_sensitivity or USUAL_PRICE_SENSITIVITY,
            plan_constants=tuple(0.0 if takes_part else None for takes_part in in_the_choice),
            usage_elasticity=usage,
        )
        try:
            return _estimated(assumed, self.population(assumed), in_the_choice)
        except NotIdentified as cause:
            assumed = assumed.model_copy(update={"why_assumed": str(cause)})
        given = market.plan_shares
        shares = np.array(
            [given[name] for name in names] if isinstance(given, dict) else given or []
        )
        if given is None:
            shares = (own * members.weight).sum(axis=1)
        return self._with_shares(assumed, shares) if shares.any() else assumed

    def _with_shares(self, estimate: Estimate, shares: Numbers) -> Estimate:
        """The constants at which today's table gives the plans these shares of the who.members."""
        plans = [
            p for p, c in enumerate(estimate.plan_constants) if c is not None and shares[p] > 0
        ]
        if not plans:
            return estimate
        constants, wanted = np.zeros(len(shares)), shares[plans] / shares[plans].sum()

        def with_constants() -> Estimate:
            by_plan = {p: float(constants[p] - constants[plans[0]]) for p in plans}
            return estimate.model_copy(
                update={"plan_constants": tuple(map(by_plan.get, range(len(shares))))}
            )

        # Where own plans are not known, the constants decide V0 too, and so the burdens.
        for _ in range(_MOST_ROUNDS):
            who, before = self.population(with_constants()), constants.copy()
            by_cost = -estimate.price_sensitivity * Reaction(who, who.today).burden / who.bill_size
            for _ in range(_MOST_ROUNDS):
                chances = choice_shares(constants[:, None] + by_cost, who.may_choose)[plans]
                found = np.maximum(np.einsum("pi,i->p", chances, who.members.weight), 1e-300)
                constants[plans] += (miss := np.log(wanted * found.sum() / found))
                if np.abs(miss).max() < 1e-7:
                    break
            if (who.members.plan != UNKNOWN_PLAN).all() or np.abs(constants - before).max() < 1e-6:
                break
        return with_constants()


def _plans_in_the_choice(members: Members, own: Mask, is_closed: Sequence[bool]) -> Mask:
    """Those with a finite constant: some who could take the plan did, and some did not."""
    if not own.any():
        return ~np.array(is_closed)
    taking_part = np.ones(len(own), bool)
    while True:
        choosers = own[taking_part].any(axis=0)
        passed_over = (members.may_take & ~own)[:, choosers].any(axis=1)
        fewer = taking_part & own.any(axis=1) & passed_over
        if not fewer.any():  # no two plans compete, so at most one in use is open to all
            return np.logical_and(own.any(axis=1), members.may_take.all(axis=1))
        if (fewer == taking_part).all():
            return taking_part
        taking_part = fewer


def _estimated(start: Estimate, population: Population, in_the_choice: Mask) -> Estimate:
    members, plans = population.members, np.flatnonzero(in_the_choice)
    if len(in_the_choice) == 1:
        raise NotIdentified("there is only one plan")
    if (members.plan == UNKNOWN_PLAN).all():
        raise NotIdentified("the log does not show which of several plans each member chose")
    if len(plans) < 2:
        raise NotIdentified("no member had a choice between two plans that are in use")
    choosers = np.isin(members.plan, plans)
    relative = Reaction(population, population.today).burden / population.bill_size
    cells = np.ix_(plans, np.flatnonzero(choosers))
    fit = fit_logit(
        relative[cells], np.searchsorted(plans, members.plan[choosers]), members.may_take[cells]
    )
    if fit.sensitivity <= 0:
        raise NotIdentified(
            "members are not more often on the plans that are cheaper for them "
            f"(the estimate is {fit.sensitivity:.2f} ± {fit.standard_error:.2f})"
        )

    def by_plan(values: Numbers) -> tuple[float | None, ...]:
        found = dict(zip(plans.tolist(), values.tolist(), strict=True))
        return tuple(found.get(p) for p in range(len(in_the_choice)))

    return start.model_copy(
        update={
            "price_sensitivity": fit.sensitivity,
            "standard_error": fit.standard_error,
            "plan_constants": by_plan(fit.constants),
            "plan_constant_errors": by_plan(fit.constant_errors),
            "log_likelihood": fit.log_likelihood,
            "choosers": int(choosers.sum()),
        }
    )


def _implied_leaving(lower: Reaction, higher: Reaction) -> float:
    """The η at which a little more on every price earns the same as a little less."""
    from scipy.optimize import brentq  # only now: a cached run does without SciPy

    def gain(leaving: float) -> float:
        more, less = (among_the_cars(each.if_instead(leaving)).profit for each in (higher, lower))
        return more - less

    most = 500.0  # far beyond any real market
    if gain(0) > 0 > gain(most):
        return float(brentq(gain, 0, most, xtol=1e-12))
    cause = (
        "raising every price would lose money even if nobody left"
        if gain(0) <= 0
        else "today's members bring in too little over their costs"
    )
    raise InputError(
        f"Today's prices imply no membership elasticity: {cause}. Check [costs] and "
        "'market.usage_elasticity', or set 'market.membership_elasticity' to a number such as -1."
    )
