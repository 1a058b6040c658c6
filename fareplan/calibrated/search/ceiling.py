"""The most that the profit could reach. No table can beat it."""

import numpy as np

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.demand import SMALLEST_BILL, Population
from fareplan.calibrated.model.measures import PROFIT
from fareplan.calibrated.model.pace import SHOCK_STARTS, SHOCK_WAKES_ALL
from fareplan.calibrated.rules.ranges import price_ranges
from fareplan.pricing.billing.trips import Numbers, dot


def ceiling(instance: CalibratedInstance) -> float | None:
    """What a personal plan for every member would earn.

    For another goal that says nothing of a table. And with stations we know no proof, since one
    member's trips then decide whether another finds a car.
    """
    if instance.terms.pools or instance.goal is not PROFIT:
        return None
    return _of_personal_plans(instance) - instance.population.overhead


def _of_personal_plans(instance: CalibratedInstance) -> float:
    """Trips at cost leave the most to share, and the monthly fee then takes the best part of it.

    A margin m raises the burden by m, and earns m × stay. Its best value has a closed form.
    """
    from scipy.special import wrightomega  # only now: a cached run does without SciPy

    who = instance.population
    burden_at_no_margin = who.usage(who.trip_costs)[1] + who.member_cost
    if who.leaving_sensitivity < 1e-9:  # nobody leaves, so only the rules limit the margin
        ranges = price_ranges(instance.terms).items()
        ends = {cell: r.low if r.price.part.is_credit else r.high for cell, r in ranges}
        dearest = instance.react(
            [
                plan.with_prices({n: end.value for (p, n), end in ends.items() if p == place})
                for place, plan in enumerate(instance.terms.anchors)
            ]
        )
        return who.kept * dot(who.members.weight, dearest.burden.max(axis=0) - burden_at_no_margin)
    rate = 2 * who.leaving_sensitivity / who.bill_size
    best = 2 * np.real(wrightomega(rate * (who.today_burden - burden_at_no_margin) - 1)) / rate
    best += _from_those_asleep(who, burden_at_no_margin + best)
    return who.kept * dot(who.members.weight, best)


def _from_those_asleep(who: Population, worth_awake: Numbers) -> Numbers:
    """What they can bring beyond that: they stay whatever they pay, until the rise wakes them.

    Their margin is at most their bill less the burden at no margin.
    """
    bills = np.maximum(who.today.bills, SMALLEST_BILL)
    unnoticed = who.today.bills + SHOCK_STARTS * bills - worth_awake
    span = (SHOCK_WAKES_ALL - SHOCK_STARTS) * bills
    woken = np.clip((span - unnoticed) / (2 * span), 0, 1)
    more: Numbers = (who.on_plan * (1 - woken) * (unnoticed + woken * span)).sum(axis=0)
    return (1 - who.moved) * more
