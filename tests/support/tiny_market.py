"""A calibrated instance with one trip for each member, small enough to work out on paper."""

import numpy as np

from fareplan.calibrated.fit.estimate import Estimate, LogFigures
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs

GO = Plan(name="Go", minute_fee=1)
PLUS = Plan(name="Plus", registration_fee=10, minute_fee=0.5)
COSTS = Costs(fuel_per_km=0.1, per_minute=0.05, vehicles_per_customer=0.01, vehicle_per_month=300)


def terms_of(*today, flat=False, capacity=None, **rules):
    """κ is 2, ε is 0.5 and η is 1."""
    return Terms(
        current_plans=today,
        costs=COSTS,
        market=Market(),
        log=LogFigures.model_construct(**dict.fromkeys(LogFigures.model_fields)),
        estimate=Estimate(
            price_sensitivity=2,
            plan_constants=(0,) * len(today),
            usage_elasticity=-0.5,
            leaving_sensitivity=1,
        ),
        rules=Rules(**rules),
        flat_minute_fee=flat,
        capacity=capacity,
    )


def tiny(terms, minutes, plan=0, weight=1, trip_type=0, segment=0, closed=()):
    """Each trip is of 10 km. `closed` has pairs of a plan and a member who may not take it."""
    count = len(minutes)
    may_take = np.ones((len(terms.current_plans), count), bool)
    for cell in closed:
        may_take[cell] = False
    members = Members(
        weight=np.full(count, weight, float),
        months=np.ones(count),
        plan=np.full(count, plan),
        segment=np.full(count, segment),
        may_take=may_take,
        trips=Trips.of(minutes, [10] * count, np.full(count, trip_type)),
        traveller=np.arange(count),
    )
    return CalibratedInstance(terms, members, Priced.of(terms.current_plans, members))


def edited(plan, **changes):
    return Plan.model_validate(plan.model_dump() | changes)
