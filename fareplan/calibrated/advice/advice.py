"""What a new table means: which changes matter, who pays for them, and how sure the gain is."""

from collections.abc import Sequence

import numpy as np

from fareplan.calibrated.advice.bill_changes import BillChanges, bill_changes
from fareplan.calibrated.advice.bridge import Bridge, bridge
from fareplan.calibrated.advice.changes import KeyChange, key_changes
from fareplan.calibrated.advice.levers import Lever, levers
from fareplan.calibrated.answer.scoring import outcome_of, revenue_by_price
from fareplan.calibrated.fit.calibration import with_membership_elasticity, with_sensitivity
from fareplan.calibrated.fit.estimate import Estimate
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.solution import Outcome, RuleCost
from fareplan.validation import Frozen

_USAGE_RANGE, _MEMBERSHIP_RANGE = 1.2, 3.0  # the least that the picture covers, below 0
_USAGE_POINTS, _MEMBERSHIP_POINTS = 7, 13


class GainMap(Frozen):
    """The table's monthly gain over today's, [usage elasticity][membership elasticity]."""

    usage: tuple[float, ...]
    membership: tuple[float, ...]
    gains: tuple[tuple[float, ...], ...]


class Advice(Frozen):
    today: Outcome
    changes: tuple[KeyChange, ...]
    bridge: Bridge
    bills: BillChanges
    gain_map: GainMap
    gain_by_sensitivity: tuple[float, float] | None  # at two standard errors below and above
    levers: tuple[Lever, ...]
    revenue_by_price: tuple[dict[str, float], ...]  # for each plan
    rule_costs: tuple[RuleCost, ...] = ()  # to the optimiser, whichever table is published


def advise(instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction) -> Advice:
    """`reaction` is to `plans`."""
    return Advice(
        today=outcome_of(instance, instance.current_plans, instance.today_reaction),
        changes=tuple(key_changes(instance, plans)),
        bridge=bridge(instance.today_reaction, reaction),
        bills=bill_changes(reaction),
        gain_map=_gain_map(instance, reaction.table),
        gain_by_sensitivity=_gain_by_sensitivity(instance, reaction.table),
        levers=tuple(levers(instance.in_small, plans)),
        revenue_by_price=tuple(revenue_by_price(plans, reaction)),
    )


def _gain(instance: CalibratedInstance, table: Priced, estimate: Estimate) -> float:
    other = instance.with_terms(estimate=estimate)
    return Reaction(other.population, table).profit - other.today_profit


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
        reaction = Reaction(other.population, table)
        gains.append([reaction.profit_at_times(-m) - other.today_profit for m in membership])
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
