"""What a new table means: which changes matter, who pays for them, and how sure the gain is."""

from collections.abc import Sequence

import numpy as np

from fareplan.calibrated.advice.bill_changes import BillChanges, bill_changes
from fareplan.calibrated.advice.bridge import Bridge, BridgeWithCars, bridge
from fareplan.calibrated.advice.changes import KeyChange, key_changes
from fareplan.calibrated.advice.levers import Lever, levers
from fareplan.calibrated.advice.rule_costs import rule_costs
from fareplan.calibrated.answer.market import Bolder
from fareplan.calibrated.answer.scoring import outcome_of, revenue_by_price
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.beliefs import Beliefs
from fareplan.calibrated.model.priced_table import Priced
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import optional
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
    gain_of_the_cars: float | None = optional()  # at today's prices, if any move
    changes: tuple[KeyChange, ...]
    bridge: BridgeWithCars | Bridge
    bills: BillChanges
    gain_map: GainMap
    gain_by_sensitivity: tuple[float, float] | None  # at two standard errors below and above
    levers: tuple[Lever, ...]
    revenue_by_price: tuple[dict[str, float], ...]  # for each plan
    rule_costs: tuple[RuleCost, ...] = ()  # to the optimiser, whichever table is published


def advise(
    instance: CalibratedInstance,
    plans: Sequence[Plan],
    reaction: Reaction,
    time_limit: float = 0,
    bolder: Bolder | None = None,
) -> Advice:
    """`reaction` is to `plans`. If they are the best, `time_limit` is for each rule's search.

    The bridge, the bills and the revenue are of everybody. The rest compares many tables or
    beliefs, so of a large log it is from a sample.
    """
    few = instance.corrected_sample(reaction)
    table = reaction.table if few is instance else few.price(plans)
    return Advice(
        today=outcome_of(instance, instance.current_plans, instance.today_reaction),
        gain_of_the_cars=few.gain(few.with_todays_prices) if few.moved_cars else None,
        changes=tuple(key_changes(few, plans)),
        bridge=bridge(instance.today_reaction, reaction),
        bills=bill_changes(reaction),
        gain_map=_gain_map(few, table, None if few is instance else instance.gain(reaction)),
        gain_by_sensitivity=_gain_by_sensitivity(few, table),
        levers=tuple(levers(few, plans)),
        revenue_by_price=tuple(revenue_by_price(plans, reaction)),
        rule_costs=tuple(
            rule_costs(instance, few, plans, time_limit, bolder) if time_limit else ()
        ),
    )


def _gain_map(instance: CalibratedInstance, table: Priced, exact_gain: float | None) -> GainMap:
    """The table stays as it is, and the choice is estimated again for each usage elasticity.

    On a sample that estimate is a little off, so the map is moved to pass through the exact gain.
    """
    own = instance.terms.learning
    strongest = min(-_USAGE_RANGE, 1.5 * own.usage.used, own.usage.ends()[0])
    usage = np.linspace(strongest, 0, _USAGE_POINTS).tolist()
    lowest = min(-_MEMBERSHIP_RANGE, 1.5 * own.membership.used)
    membership = np.linspace(lowest, 0, _MEMBERSHIP_POINTS).tolist()
    gains = np.reshape(instance.believing(usage, membership).gains(table), (len(usage), -1))
    if exact_gain is not None:
        gains += (
            exact_gain - instance.believing([own.usage.used], [own.membership.used]).gains(table)[0]
        )
    return GainMap(usage=usage, membership=membership, gains=gains.tolist())


def _gain_by_sensitivity(instance: CalibratedInstance, table: Priced) -> tuple[float, float] | None:
    own, calibration, populations = instance.terms.estimate, instance.calibration, []
    if own.standard_error is None:
        return None
    for errors in (-2, 2):
        sensitivity = max(own.price_sensitivity + errors * own.standard_error, 0)
        other = calibration.with_sensitivity(own, sensitivity)
        other = calibration.with_leaving(other, own.membership_elasticity)
        populations.append(instance.with_terms(estimate=other).population)
    low, high = Beliefs(instance.goal, populations).gains(table)
    return low, high
