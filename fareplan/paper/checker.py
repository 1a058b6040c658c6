"""An independent check of a solver's answer, in plain Python straight from eqs. 1 to 25.

It shares no code with the solvers, on purpose: it imports only the data types. Every figure that
a user sees about a table is the one recomputed here.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

from fareplan.errors import CheckFailed
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names
from fareplan.pricing.solving.fleet_use import hours_a_vehicle_day
from fareplan.pricing.solving.instance import Instance, Segment
from fareplan.pricing.solving.rules import Limit
from fareplan.pricing.solving.solution import (
    Allocation,
    Fault,
    Outcome,
    ProfitBySource,
    SegmentOutcome,
)

_TYPES = range(len(TRIP_TYPES))
_COUNT_TOLERANCE = 1e-4  # of one trip or one member
_PRICE_TOLERANCE = 1e-9
_ORDERED_FIRST = ("registration_fee", "free_km", "km_fee")  # by eq. 18, before the minute fees


def check(instance: Instance, allocation: Allocation, *, any_table: bool = False) -> Outcome:
    """The allocation with its figures recomputed, if it meets every constraint.

    With `any_table`, the plans need not lie on the grid or meet the rules.
    """
    outcome = _account(instance, allocation)
    faults = list(_allocation_faults(instance, outcome))
    if not any_table:
        faults += table_faults(instance, allocation.plans)
    if not math.isclose(outcome.profit, allocation.profit, rel_tol=1e-7, abs_tol=1e-3):
        faults.append(f"eq. 1: the profit is {outcome.profit}, not {allocation.profit}")
    if faults:
        raise CheckFailed(f"The checker refused the solver's answer: {'; '.join(faults)}.")
    return outcome


def utility(segment: Segment, plan: Plan) -> float:
    """Eq. 6."""
    prices = plan.prices
    weighted = (beta * prices[name] for name, beta in segment.beta_by_price.items())
    return segment.beta_constant + math.fsum(weighted)


def shares(utilities: Sequence[float], nest_scale: float = 1.0) -> tuple[float, ...]:
    """Eq. 7, as the share that joins at all times each plan's share of those who join."""
    best = max(utilities)
    weights = [math.exp((value - best) / nest_scale) for value in utilities]
    inclusive_value = best + nest_scale * math.log(math.fsum(weights))
    joining = math.exp(min(inclusive_value, 0)) / (1 + math.exp(-abs(inclusive_value)))
    return tuple(joining * weight / math.fsum(weights) for weight in weights)


def payable_km(instance: Instance, segment: Segment, trip_type: int, free_km: float) -> float:
    """APD: the km billed for a trip, on average."""
    if instance.free_km_basis == "each_trip" and segment.km_bands is not None:
        bands = segment.km_bands[trip_type]
        return math.fsum(share * max(km - free_km, 0) for km, share in bands)
    return max(segment.km_per_trip[trip_type] - free_km, 0)


def table_faults(instance: Instance, plans: Sequence[Plan]) -> Iterator[str]:
    return (fault.text for fault in located_faults(instance, plans))


def located_faults(instance: Instance, plans: Sequence[Plan]) -> Iterator[Fault]:
    """How a table breaks eqs. 2-5, 18, 45-46 or the business rules."""
    rules = instance.rules

    def of_the_table(source: str, text: str) -> Fault:
        return Fault(text=source + text, brief=f"Breaks a rule: {text}.")

    if len(plans) != instance.plans:
        yield of_the_table("", f"the table has {len(plans)} plans, not {instance.plans}")
    current = dict(zip(plan_names(instance.current_plans), instance.current_plans, strict=True))
    for name in rules.keep:
        if not any(map(current[name].has_the_prices_of, plans)):
            yield Fault(
                text=f"rules.keep: '{name}' is not in the table",
                brief=f"Breaks a rule: {name} is to be kept as it is.",
            )
    for index, plan in enumerate(plans):
        is_kept = any(plan.has_the_prices_of(current[name]) for name in rules.keep)
        for price, text, brief in _plan_faults(instance, index, plan, is_kept):
            yield Fault(text=f"{text} in plan {index + 1}", brief=brief, plan=index, price=price)
    for (i, one), (j, other) in combinations(enumerate(plans, start=1), 2):
        apart = abs(math.fsum(one.per_minute) - math.fsum(other.per_minute))
        too_near = apart < instance.min_plan_gap - _PRICE_TOLERANCE
        alike = all(getattr(one, part) == getattr(other, part) for part in _ORDERED_FIRST)
        if one.has_the_prices_of(other) or (alike and too_near):
            yield of_the_table("eq. 18: ", f"plans {i} and {j} are too alike")
    for (i, one), (j, other) in permutations(enumerate(plans, start=1), 2):
        if rules.no_dominated_plan and _is_nowhere_better(one, other):
            text = f"plan {j} is as good as plan {i} on everything"
            yield of_the_table("rules.no_dominated_plan: ", text)


def _is_nowhere_better(plan: Plan, other: Plan) -> bool:
    theirs = other.prices
    return all(
        value >= theirs[name] if PRICES[name].part.is_fee else value <= theirs[name]
        for name, value in plan.prices.items()
    )


def _plan_faults(
    instance: Instance, index: int, plan: Plan, is_kept: bool
) -> Iterator[tuple[str, str, str]]:
    """Each as its price, its text and its plain words."""
    rules = instance.rules
    prices = plan.prices
    for name, levels in instance.levels_of(index).items():
        value = prices[name]
        limits = [
            limit
            for limit in rules.limits
            if limit.holds_for(index, instance.current_plans)
            and PRICES[name].is_called(limit.attribute)
        ]
        if not (is_kept or value in levels or any(value == limit.equals for limit in limits)):
            yield name, f"eqs. 2-5: {name} is off the grid", "Not one of the run's price levels."
        if not all(_meets(limit, value) for limit in limits):
            yield name, f"rules.limits: {name} is out of bounds", "Breaks a rule: past its limit."
        percent = rules.max_price_change_percent
        if percent is not None and index < len(instance.current_plans) and not is_kept:
            now = instance.current_plans[index].prices[name]
            too_far = abs(value - now) > now * percent / 100 + _PRICE_TOLERANCE
            if too_far and PRICES[name].part.is_fee:
                brief = f"Breaks a rule: it moves over {percent:g}%."
                yield name, f"rules.max_price_change_percent: {name} moves too far", brief
    high_peak, high_off_peak, low_peak, low_off_peak = plan.per_minute
    if instance.flat_minute_fee and len(set(plan.per_minute)) > 1:
        odd = min(TRIP_TYPES, key=lambda t: plan.per_minute.count(prices[f"minute_fee_{t}"]))
        brief = "Breaks a rule: the minute fee is to be flat."
        yield f"minute_fee_{odd}", "eqs. 45-46: the minute fees differ", brief
    if rules.off_peak_not_dearer and (high_off_peak > high_peak or low_off_peak > low_peak):
        name = f"minute_fee_{'high' if high_off_peak > high_peak else 'low'}_off_peak"
        brief = "Breaks a rule: it is dearer than at peak."
        yield name, "rules.off_peak_not_dearer: off-peak is dearer", brief


def _meets(limit: Limit, value: float) -> bool:
    return (
        limit.equals in (None, value)
        and (limit.at_least is None or value >= limit.at_least)
        and (limit.at_most is None or value <= limit.at_most)
    )


def _allocation_faults(instance: Instance, outcome: Outcome) -> Iterator[str]:
    segments, served = instance.segments, outcome.trips_served
    for t in _TYPES:
        total = sum(trips[t] for by_plan in served for trips in by_plan)
        if total > instance.capacity[t] + _COUNT_TOLERANCE:
            yield f"eq. 9: {TRIP_TYPES[t]} trips exceed the capacity"
    demand = [math.fsum(segment.trips[t] for segment in segments) for t in _TYPES]
    for p, by_segment in enumerate(served):
        plan_trips = [sum(trips[t] for trips in by_segment) for t in _TYPES]
        for g, (segment, trips) in enumerate(zip(segments, by_segment, strict=True)):
            where = f"plan {p + 1}, segment {g + 1}"
            members = outcome.members_by_plan[p][g]
            if min(*trips, members) < 0:
                yield f"eqs. 23-24: a negative count for {where}"
            for t in _TYPES:
                if trips[t] > outcome.by_segment[g].shares[p] * segment.trips[t] + _COUNT_TOLERANCE:
                    yield f"eq. 8: more {TRIP_TYPES[t]} trips than are asked for by {where}"
                weight = segment.trips[t] / demand[t] if demand[t] else 0
                if trips[t] > instance.fairness_slack * weight * plan_trips[t] + _COUNT_TOLERANCE:
                    yield f"eq. 10: an unfair share of {TRIP_TYPES[t]} trips for {where}"
            asked = math.fsum(segment.trips)
            implied = sum(trips) / asked * segment.customers if asked else 0
            if not implied - 0.99 - _COUNT_TOLERANCE <= members <= implied + _COUNT_TOLERANCE:
                yield f"eqs. 15-16: members do not match the trips of {where}"


def _account(instance: Instance, allocation: Allocation) -> Outcome:
    by_plan = [_plan_profit(instance, allocation, p) for p in range(len(allocation.plans))]
    by_source = ProfitBySource.sum_of(by_plan)
    by_segment = [_segment_outcome(instance, allocation, g) for g in range(len(instance.segments))]
    turned_away = [
        math.fsum(
            math.fsum(outcome.shares) * segment.trips[t]
            - sum(served[g][t] for served in allocation.trips_served)
            for g, (segment, outcome) in enumerate(zip(instance.segments, by_segment, strict=True))
        )
        for t in _TYPES
    ]
    members = sum(outcome.members for outcome in by_segment)
    vehicles = members * instance.vehicles_per_customer
    minutes = math.fsum(
        trips[t] * segment.minutes_per_trip[t]
        for served in allocation.trips_served
        for segment, trips in zip(instance.segments, served, strict=True)
        for t in _TYPES
    )
    return Outcome(
        plans=allocation.plans,
        profit=by_source.total,
        trips_served=allocation.trips_served,
        members_by_plan=allocation.members_by_plan,
        profit_by_source=by_source,
        profit_by_plan=tuple(by_plan),
        members=members,
        vehicles=vehicles,
        hours_per_vehicle_day=hours_a_vehicle_day(minutes, vehicles),
        trips=sum(outcome.trips_served for outcome in by_segment),
        trips_turned_away=math.fsum(turned_away),
        trips_turned_away_by_type=tuple(turned_away),
        by_segment=tuple(by_segment),
    )


def _plan_profit(instance: Instance, allocation: Allocation, p: int) -> ProfitBySource:
    plan, members = allocation.plans[p], sum(allocation.members_by_plan[p])
    served = [
        (segment, t, trips[t])
        for segment, trips in zip(instance.segments, allocation.trips_served[p], strict=True)
        for t in _TYPES
    ]
    km_billed = math.fsum(n * payable_km(instance, s, t, plan.free_km) for s, t, n in served)
    return ProfitBySource(
        minute_fees=math.fsum(n * plan.per_minute[t] * s.minutes_per_trip[t] for s, t, n in served),
        km_fees=km_billed * plan.km_fee,
        registration_fees=members * plan.registration_fee / instance.registration_months,
        fuel=0 - instance.fuel_cost_per_km * math.fsum(n * s.km_per_trip[t] for s, t, n in served),
        vehicles=0 - members * instance.vehicles_per_customer * instance.monthly_cost_per_vehicle,
    )


def _segment_outcome(instance: Instance, allocation: Allocation, g: int) -> SegmentOutcome:
    segment = instance.segments[g]
    utilities = tuple(utility(segment, plan) for plan in allocation.plans)
    chosen = shares(utilities, instance.nest_scale)
    joining = math.fsum(chosen)
    served = sum(sum(by_segment[g]) for by_segment in allocation.trips_served)
    bill = None
    if joining and segment.customers:
        bills = (_monthly_bill(instance, segment, plan) for plan in allocation.plans)
        bill = math.fsum(share * b for share, b in zip(chosen, bills, strict=True)) / joining
    return SegmentOutcome(
        utilities=utilities,
        shares=chosen,
        status_quo_share=max(1 - joining, 0),
        members=sum(by_segment[g] for by_segment in allocation.members_by_plan),
        trips_served=served,
        trips_turned_away=joining * math.fsum(segment.trips) - served,
        monthly_bill=bill,
    )


def _monthly_bill(instance: Instance, segment: Segment, plan: Plan) -> float:
    fares = (
        segment.trips[t]
        * (
            plan.per_minute[t] * segment.minutes_per_trip[t]
            + plan.km_fee * payable_km(instance, segment, t, plan.free_km)
        )
        for t in _TYPES
    )
    registration = plan.registration_fee / instance.registration_months
    return registration + math.fsum(fares) / segment.customers
