"""What a new table means: which changes matter, who pays for them, and how sure the gain is."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from fareplan.calibrated.advice.bill_changes import BillChanges, bill_changes
from fareplan.calibrated.calibration import with_membership_elasticity, with_sensitivity
from fareplan.calibrated.figures import CalibratedSolution, Estimate
from fareplan.calibrated.instance import CalibratedInstance
from fareplan.calibrated.outcome import outcome_of, revenue_by_price
from fareplan.calibrated.priced import Priced
from fareplan.calibrated.reactions import Reaction
from fareplan.calibrated.search.search import search
from fareplan.calibrated.solve import with_one_plan_changed
from fareplan.errors import InputError
from fareplan.pricing.clock import Clock
from fareplan.pricing.plan import Plan
from fareplan.pricing.rules import Rules, liftings
from fareplan.pricing.solution import Outcome, RuleCost
from fareplan.validation import Frozen

_USAGE_RANGE, _MEMBERSHIP_RANGE = 1.2, 3.0  # the least that the picture covers, below 0
_USAGE_POINTS, _MEMBERSHIP_POINTS = 7, 13
_TRIPS_TO_RANK_ON = 100_000


class KeyChange(Frozen):
    """One part of one plan (counted from 1), changed on top of those before it.

    A part has a price for each trip type, and for each vehicle class unless those move apart.
    """

    plan: int
    part: str
    gain_so_far: float


class GainMap(Frozen):
    """The table's monthly gain over today's, [usage elasticity][membership elasticity]."""

    usage: tuple[float, ...]
    membership: tuple[float, ...]
    gains: tuple[tuple[float, ...], ...]


class Advice(Frozen):
    today: Outcome
    changes: tuple[KeyChange, ...]
    bills: BillChanges
    gain_map: GainMap
    gain_by_sensitivity: tuple[float, float] | None  # at two standard errors below and above
    rule_costs: tuple[RuleCost, ...]
    revenue_by_price: tuple[dict[str, float], ...]  # for each plan


def advise(
    instance: CalibratedInstance,
    solution: CalibratedSolution,
    reaction: Reaction,
    time_limit: float,
) -> Advice:
    """`reaction` is to the solution's table. `time_limit` is for each search without a rule."""
    return Advice(
        today=outcome_of(instance, instance.current_plans, instance.today_reaction),
        changes=tuple(_key_changes(instance, solution.plans)),
        bills=bill_changes(reaction),
        gain_map=_gain_map(instance, reaction.table),
        gain_by_sensitivity=_gain_by_sensitivity(instance, reaction.table),
        rule_costs=tuple(_rule_costs(instance, solution, time_limit)),
        revenue_by_price=tuple(revenue_by_price(solution.plans, reaction)),
    )


def _key_changes(instance: CalibratedInstance, new: Sequence[Plan]) -> Iterator[KeyChange]:
    """Each time, the change that adds the most. A large log ranks them on a sample."""
    plans, exact = list(instance.current_plans), instance.today_reaction
    few = instance.population.sample(_TRIPS_TO_RANK_ON)
    rough = Reaction(few, few.today)
    parts = [parts_by_price(plan, instance.terms.vehicles_apart) for plan in new]
    waiting = list(
        dict.fromkeys(
            (p, parts[p][name])
            for p, (old, plan) in enumerate(zip(plans, new, strict=True))
            for name, value in plan.prices.items()
            if value != old.prices.get(name)
        )
    )

    def changed(p: int, part: str) -> Plan:
        own = {name: value for name, value in new[p].prices.items() if parts[p][name] == part}
        return plans[p].with_prices(plans[p].prices | own)

    while waiting:
        trials = (
            (with_one_plan_changed(rough, p, changed(p, part)), p, part) for p, part in waiting
        )
        rough, p, part = max(trials, key=lambda trial: trial[0].profit)
        waiting.remove((p, part))
        plans[p] = changed(p, part)
        exact = with_one_plan_changed(exact, p, plans[p])
        gain = exact.profit - instance.today_reaction.profit
        yield KeyChange(plan=p + 1, part=part, gain_so_far=gain)


def parts_by_price(plan: Plan, vehicles_apart: bool) -> dict[str, str]:
    """A tier comes together with its rate."""
    parts = {n: p.group if vehicles_apart else p.in_any_class for n, p in plan.kinds.items()}
    return {name: "tier_km_fee" if part == "tier_km" else part for name, part in parts.items()}


def _gain(instance: CalibratedInstance, table: Priced, estimate: Estimate) -> float:
    other = instance.with_terms(estimate=estimate)
    return Reaction(other.population, table).profit - other.today_reaction.profit


def _gain_map(instance: CalibratedInstance, table: Priced) -> GainMap:
    """The table stays as it is, and the choice is estimated again for each usage elasticity."""
    own = instance.terms.learning
    strongest = min(-_USAGE_RANGE, 1.5 * own.usage.used, own.usage.ends()[0])
    usage = np.linspace(strongest, 0, _USAGE_POINTS)
    lowest = min(-_MEMBERSHIP_RANGE, 1.5 * own.membership.used)
    membership = np.linspace(lowest, 0, _MEMBERSHIP_POINTS)
    gains = []
    for elasticity in usage.tolist():
        other = instance.with_elasticities(elasticity, -1)
        reaction, for_one = (
            Reaction(other.population, table),
            other.terms.estimate.leaving_sensitivity,
        )
        today = other.today_reaction.profit
        gains.append([reaction.profit_at(-m * for_one) - today for m in membership])
    return GainMap(usage=usage.tolist(), membership=membership.tolist(), gains=gains)


def _gain_by_sensitivity(instance: CalibratedInstance, table: Priced) -> tuple[float, float] | None:
    own, inputs = (
        instance.terms.estimate,
        (instance.members, instance.today, instance.terms.costs_in_prices),
    )
    if own.standard_error is None:
        return None
    gains = []
    for errors in (-2, 2):
        sensitivity = max(own.price_sensitivity + errors * own.standard_error, 0)
        other = with_sensitivity(own, sensitivity, *inputs)
        other = with_membership_elasticity(other, own.membership_elasticity, *inputs)
        gains.append(_gain(instance, table, other))
    return gains[0], gains[1]


def _rule_costs(
    instance: CalibratedInstance, chosen: CalibratedSolution, time_limit: float
) -> Iterator[RuleCost]:
    """The largest change in price is never lifted: it is as far as the model can be trusted.

    A large log's tables are found on a sample, and then scored on all members.
    """
    few = instance.sample(_TRIPS_TO_RANK_ON)
    reach = Rules(max_price_change_percent=instance.rules.max_price_change_percent)
    for words, _, rules in liftings(instance.rules, reach):
        cost = RuleCost(rule=words)
        with suppress(InputError):
            plans = search(few.with_terms(rules=rules), Clock(time_limit), chosen.bound, {}).plans
            profit = instance.react(plans).profit
            # A limit may also open a part. Without any other rule, the chosen table stays allowed.
            only_frees = rules.limits == instance.rules.limits
            cost = RuleCost(
                rule=words,
                profit_without=max(profit, chosen.profit) if only_frees else profit,
                cost_at_least=0 if only_frees else profit - chosen.bound,
                cost_at_most=max(chosen.bound, profit) - chosen.profit,
            )
        yield cost
