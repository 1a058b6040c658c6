"""Small calibrated instances, and the model again in plain Python, one member at a time."""

import math
from functools import cache
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import numpy as np
from hypothesis import strategies as st

from fareplan.api import Plan
from fareplan.calibrated.fit.calibration import Calibration
from fareplan.calibrated.fit.estimate import LogFigures
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.members import Members
from fareplan.calibrated.model.priced_table import Priced
from fareplan.pricing.billing.trips import Trips
from fareplan.pricing.plans.plan import plan_names
from fareplan.pricing.solving.rules import Rules
from fareplan.settings.market import Market
from fareplan.settings.pricing import Costs

OPERATOR = Path(__file__).parents[2] / "data" / "examples" / "operator.toml"
COSTS = Costs(fuel_per_km=0.1, per_minute=(0.06, 0.02, 0.04, 0.01), vehicles_per_customer=0.005)
# The first release's defaults. Where a run is given them, it has no rule against a loss.
RELEASED = {"usage_elasticity": -0.5, "membership_elasticity": "implied"}
AS_RELEASED = tuple(f"market.{key}={value}" for key, value in RELEASED.items())
BOLD = "rules.max_loss_percent=100"
# Between them they have every part.
TODAY = (
    Plan(
        name="Go", trip_fee=1, km_fee=0.3, minute_fee=0.29, hour_cap=14, day_cap=70, minimum_fare=4
    ),
    Plan(name="Plus", registration_fee=9, free_km=5, km_fee=0.27, minute_fee=0.2, day_cap=55),
    Plan(name="Tour", registration_fee=20, km_fee=0.25, hour_fee=7.5, tier_km=40, tier_km_fee=0.18),
)


@cache  # Hypothesis checks every new strategy, which takes longer than drawing from it
def amounts(most):
    return st.integers(0, 100 * most).map(lambda cents: cents / 100)


@cache
def _absent_or_positive(most):
    return st.none() | amounts(most).map(lambda amount: amount + 0.01)


@st.composite
def plans(draw):
    rates = st.lists(amounts(1), min_size=4, max_size=4)
    parts = draw(st.sampled_from([{"minute_fee": 1}, {"hour_fee": 60}]))
    fields = {part: [rate * factor for rate in draw(rates)] for part, factor in parts.items()}
    fields |= {"registration_fee": draw(amounts(30)), "free_km": draw(amounts(30))}
    fields |= {"km_fee": draw(amounts(1))}
    for part, most in {"trip_fee": 3, "hour_cap": 40, "day_cap": 900, "minimum_fare": 9}.items():
        fields[part] = draw(_absent_or_positive(most))
    if draw(st.booleans()):
        fields |= {"tier_km": draw(amounts(80)), "tier_km_fee": draw(amounts(1))}
    return Plan(**fields)


def market(seed=0, today=TODAY, count=150, rules=None, flat=False, capacity=None, **assumed):
    """Members who chose by their bills, with a price sensitivity of 4."""
    random = np.random.default_rng(seed)
    traveller = np.repeat(np.arange(count), random.geometric(0.15, count))
    minutes = random.lognormal(3.5, 1.4, len(traveller))
    km = minutes**0.7 * random.uniform(0.3, 1.5, len(traveller))
    months = random.integers(1, 4, count).astype(float)
    fields = {
        "weight": months / 3,
        "months": months,
        "segment": random.integers(2, size=count),
        "may_take": np.ones((len(today), count), bool),
        "trips": Trips(minutes, km, random.integers(4, size=len(traveller))),
        "traveller": traveller,
    }
    table = Priced.of(today, Members(plan=np.zeros(count, int), **fields))
    appeal = random.gumbel(size=table.bills.shape) - 4 * table.bills / table.bills.mean(axis=0)
    members, settings = Members(plan=appeal.argmax(axis=0), **fields), Market(**assumed)
    terms = Terms(
        current_plans=today,
        costs=COSTS,
        market=settings,
        log=LogFigures.model_construct(**dict.fromkeys(LogFigures.model_fields)),
        estimate=Calibration(members, table, COSTS).estimate(plan_names(today), settings),
        rules=Rules(**rules or {}),
        flat_minute_fee=flat,
        capacity=capacity,
    )
    return CalibratedInstance(terms, members, table)


def scaled(table, factor):
    return [
        plan.with_prices(
            {n: v if n.endswith("_km") else v * factor for n, v in plan.prices.items()}
        )
        for plan in table
    ]


def metered(plan, minutes, km, trip_type):
    """A fare as a meter would add it up, hour by hour and day by day."""
    rate = plan.minute_fee[trip_type] if plan.minute_fee else plan.hour_fee[trip_type] / 60
    hours = [min(60, minutes - start) * rate for start in range(0, math.ceil(minutes), 60)]
    hours = [min(hour, plan.hour_cap or math.inf) for hour in hours]
    days = (sum(hours[start : start + 24]) for start in range(0, len(hours), 24))
    total = (plan.trip_fee or 0) + sum(min(day, plan.day_cap or math.inf) for day in days)
    paid = max(km - plan.free_km, 0)
    beyond = 0 if plan.tier_km is None else min(max(km - plan.tier_km, 0), paid)
    total += (paid - beyond) * plan.km_fee + beyond * (plan.tier_km_fee or 0)
    return max(total, plan.minimum_fare or 0)


def by_hand(instance, table):
    """Profit, members, revenue and trips of today's plans with other prices."""
    totals = np.zeros(4)
    for m in member_by_member(instance, table):
        revenue = m.fees + (m.uses * m.fares).sum(axis=1)
        figures = np.array([m.margins, np.ones(len(table)), revenue, m.uses @ m.trips])
        totals += m.weight * m.stay * figures @ m.shares
    return totals


def member_by_member(instance, table):
    """What each does once they have reconsidered. Arrays are by plan, and then by trip type."""
    members, estimate, today = instance.members, instance.terms.estimate, instance.current_plans
    costs, fees = instance.terms.planned_costs, np.array([plan.registration_fee for plan in table])
    for i in range(len(members)):
        own = members.trips.only(members.traveller == i)
        trips = list(zip(own.minutes, own.km, own.trip_type, strict=True))

        def monthly(of_a_trip, trips=trips, months=members.months[i]):
            return [sum(of_a_trip(*x) for x in trips if x[2] == t) / months for t in range(4)]

        now, new = ([monthly(lambda *x, p=p: metered(p, *x)) for p in ps] for ps in (today, table))
        cost = monthly(lambda m, km, t: costs.fuel_per_km * km + costs.per_minute[t] * m)
        size = fmean(p.registration_fee + sum(v) for p, v in zip(today, now, strict=True))
        person = now[members.plan[i]], np.mean(now, axis=0), size
        before = _choice(estimate, today, now, *person)[2]
        uses, shares, after = _choice(estimate, table, new, *person)
        stay = 2 / (1 + math.exp(2 * estimate.leaving_sensitivity * (after - before) / size))
        uses, fares = np.array(uses), np.array(new)
        a_car = costs.vehicles_per_customer * costs.vehicle_per_month
        yield SimpleNamespace(
            weight=members.weight[i],
            plan=members.plan[i],
            trips=np.array(monthly(lambda *_: 1)),
            km=own.km.sum() / members.months[i],
            fees=fees,
            fares=fares,
            bills=fees + fares.sum(axis=1),
            uses=uses,
            margins=fees - a_car + (uses * (fares - cost)).sum(axis=1),
            shares=shares,
            stay=stay,
        )


def _choice(estimate, table, fares, own, mean, size):
    e, uses, burdens = -estimate.usage_elasticity, [], []
    for plan, by_type in zip(table, fares, strict=True):
        cells = list(zip(by_type, own, mean, strict=True))
        uses.append([math.exp(-e * (v - v0) / vm) if vm else 1 for v, v0, vm in cells])
        felt = (v0 + vm * (1 - u) / e for (_, v0, vm), u in zip(cells, uses[-1], strict=True))
        burdens.append(plan.registration_fee + sum(felt if e else by_type))
    odds = np.exp(estimate.plan_constants - estimate.price_sensitivity * np.array(burdens) / size)
    return uses, odds / odds.sum(), -size / estimate.price_sensitivity * math.log(odds.sum())
