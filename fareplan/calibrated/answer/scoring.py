"""A table's figures, member by member, in the shapes that both models answer in."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from fareplan.calibrated.answer.budget import budget_of
from fareplan.calibrated.answer.gain import gains_of
from fareplan.calibrated.answer.market import MarketFigures, TableFigures
from fareplan.calibrated.answer.stations import fleet_figures
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.crowding import Crowded
from fareplan.calibrated.model.measures import REVENUE, TRIPS
from fareplan.calibrated.model.monthly_fares import Billing
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.parts import TRIP_TYPES
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.fleet_use import hours_a_vehicle_day
from fareplan.pricing.solving.solution import Outcome, ProfitBySource, SegmentOutcome


def table_figures(
    instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction
) -> TableFigures:
    by_plan = reaction.members.sum(axis=1)
    return TableFigures(
        plans=tuple(plans),
        profit=reaction.profit,
        members=by_plan.sum(),
        leavers=reaction.leavers.sum(),
        joiners=reaction.joiners.sum(),
        members_by_plan=by_plan.tolist(),
        revenue=REVENUE.value(reaction),
        trips=TRIPS.value(reaction),
        variants=reaction.table.variants_by_name(plans, instance.current_plans),
    )


def market_figures(
    instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction
) -> MarketFigures:
    gain, profit_gain = gains_of(instance, reaction)
    budget, basis = budget_of(instance, reaction) if instance.terms.log_months else (None, None)
    return MarketFigures(
        goal=instance.terms.goal,
        log=instance.terms.log,
        estimate=instance.terms.estimate,
        learning=instance.terms.learning,
        gain=gain,
        profit_gain=profit_gain,
        budget=budget,
        budget_basis=basis,
        today=table_figures(instance, instance.current_plans, instance.today_reaction),
        menu=table_figures(instance, plans, reaction),
        fleet=fleet_figures(instance, reaction),
    )


def outcome_of(instance: CalibratedInstance, plans: Sequence[Plan], reaction: Reaction) -> Outcome:
    """Its members and trips are rounded. Only a fleet with stations turns anybody away."""
    members, costs = instance.members, instance.terms.planned_costs
    driving, cells = reaction.driving, members.cells
    minutes = (driving * members.monthly_minutes).sum(axis=(1, 2))
    shares = minutes / minutes.sum() if minutes.any() else np.full(len(plans), 1 / len(plans))
    by_plan = [
        _plan_profit(instance, plans, p, reaction, driving[p], shares[p]) for p in range(len(plans))
    ]
    segments = [np.flatnonzero(members.segment == g) for g in range(members.segment.max() + 1)]
    kind = (
        cells.spread(members.segment.astype(float)).astype(int) * len(TRIP_TYPES) + cells.trip_type
    )
    shape = len(plans), len(segments), len(TRIP_TYPES)
    by_kind = [
        np.bincount(kind.ravel(), own.ravel(), math.prod(shape[1:]))
        for own in driving * members.monthly_trips
    ]
    trips_served = np.reshape(by_kind, shape)
    members_by_plan = np.array([reaction.members[:, own].sum(axis=1) for own in segments]).T
    lost = np.zeros(shape[1:])
    if isinstance(reaction, Crowded):
        lost = np.bincount(kind.ravel(), reaction.turned_away, lost.size).reshape(lost.shape)
    vehicles = reaction.members.sum() * costs.vehicles_a_member
    if fleet := instance.terms.fleet:
        changes = reaction.table.cars.by_pool.tolist() if reaction.table.cars else []
        more = zip(instance.terms.pools, changes, strict=False)
        vehicles = sum(fleet.mean_cars.values())
        vehicles += sum(pool.mean_cars(change) - pool.mean_cars() for pool, change in more)
    return Outcome(
        plans=tuple(plans),
        profit=reaction.profit,
        trips_served=trips_served.round().tolist(),
        members_by_plan=members_by_plan.round().tolist(),
        profit_by_source=ProfitBySource.sum_of(by_plan),
        profit_by_plan=tuple(by_plan),
        members=round(reaction.members.sum()),
        vehicles=vehicles,
        hours_per_vehicle_day=hours_a_vehicle_day(minutes.sum(), vehicles),
        trips=round(trips_served.sum()),
        trips_turned_away=lost.sum(),
        trips_turned_away_by_type=lost.sum(axis=0).tolist(),
        by_segment=tuple(
            _segment_outcome(reaction, own, trips_served[:, g].sum(), lost[g].sum())
            for g, own in enumerate(segments)
        ),
    )


def revenue_by_price(plans: Sequence[Plan], reaction: Reaction) -> list[dict[str, float]]:
    """For each plan. Its amounts add up to the plan's revenue, without tax."""
    who, found = reaction.population, []
    for plan, members, driving in zip(plans, reaction.members, reaction.driving, strict=True):
        paid = Billing(who.members.blocks, plan).quantities(driving)
        paid["registration_fee"] = float(members.sum())
        found.append({n: who.kept * x * paid[n] for n, x in plan.prices.items() if n in paid})
    return found


def _plan_profit(
    instance: CalibratedInstance,
    plans: Sequence[Plan],
    p: int,
    reaction: Reaction,
    driving: Numbers,
    share: float,
) -> ProfitBySource:
    """`share` is the plan's part of the rented time, by which what is fixed is shared out."""
    members, costs, plan = instance.members, instance.terms.planned_costs, plans[p]
    billing, kept = Billing(members.blocks, plan), instance.population.kept

    def driven(logged: Numbers) -> float:
        return float((driving * logged).sum())

    def taken(of_each_trip: Callable[[Fares], Numbers]) -> float:
        return kept * driven(billing.monthly_total(of_each_trip))

    on_it, settled = float(reaction.members[p].sum()), billing.monthly - billing.before_settling
    is_settled = any(each.monthly_credit or each.monthly_minimum for each in plans)
    return ProfitBySource(
        minute_fees=taken(lambda fares: fares.time),
        km_fees=taken(lambda fares: fares.distance),
        trip_fees=taken(lambda fares: (fares.total - fares.time - fares.distance).round(9)),
        registration_fees=kept * on_it * plan.registration_fee,
        monthly_credits=kept * driven(settled) if is_settled else None,
        fuel=0 - costs.fuel_per_km * driven(members.monthly_km),
        rental_time=0
        - driven(np.take(costs.per_minute, members.cells.trip_type) * members.monthly_minutes),
        vehicles=0
        - on_it * costs.of_a_members_vehicles
        - share * (reaction.overhead - costs.fixed_less_subsidy),
        members=0 - on_it * costs.per_member if costs.per_member else None,
        fixed_costs=0 - share * costs.fixed_per_month if costs.fixed_per_month else None,
        subsidy=share * costs.subsidy_per_month if costs.subsidy_per_month else None,
    )


def _segment_outcome(reaction: Reaction, own: Indices, trips: float, lost: float) -> SegmentOutcome:
    """Shares are of today's members and the joiners together. The leavers have no plan."""
    weight, members = reaction.population.members.weight[own], reaction.members[:, own]
    leavers, joiners = reaction.leavers[own].sum(), reaction.joiners[own].sum()
    today, now = weight.sum() or 1, members.sum()
    everybody = now + leavers or 1
    return SegmentOutcome(
        utilities=((reaction.utilities[:, own] * weight).sum(axis=1) / today).tolist(),
        shares=np.minimum(members.sum(axis=1) / everybody, 1).tolist(),
        status_quo_share=leavers / everybody,
        members=round(now),
        leavers=leavers,
        joiners=joiners,
        trips_served=round(trips),
        trips_turned_away=lost,
        monthly_bill=(members * reaction.paid[:, own]).sum() / now if now else None,
    )
