"""Bounds on the profit of single tables, tight enough that SCIP is asked about very few."""

import numpy as np

from fareplan.paper.solvers.economics import (
    FEASIBILITY_TOLERANCE,
    Economics,
    Floats,
    ratio,
    whole,
    widen,
)
from fareplan.paper.solvers.screen.prices import capacity_prices, fairness_prices
from fareplan.pricing.solving.instance import MEMBER_ROUNDING

_FREE_MEMBER = MEMBER_ROUNDING + FEASIBILITY_TOLERANCE


def linear_margin(economics: Economics, plans: Floats) -> tuple[Floats, Floats]:
    """c, the margin of a trip with its part of a member, and what rounding can add to a plan.

    Eq. 16 lets nearly one loss-making member of each segment go uncounted, so whole numbers can
    earn *more* than the LP. Where no trip pays, that is no more than one member's trips bring.
    """
    trip, member = economics.trip_margin(plans), economics.member_margin(plans)
    members_per_trip = widen(economics.members_per_trip, trip[:, 0])
    margin = trip + (members_per_trip * member)[:, None]
    if member.min() >= 0:
        return margin, np.zeros_like(member)
    allowance, nothing_pays = most_allowance(economics, plans), margin.max(axis=(0, 1)) <= 0
    if nothing_pays.any():
        loss = np.maximum(-member, 0) * (members_per_trip > 0)
        brought = np.minimum(ratio(np.maximum(trip.max(axis=1), 0), members_per_trip), loss)
        allowance = np.where(nothing_pays, _FREE_MEMBER * brought.sum(axis=0), allowance)
    return margin, allowance


def most_allowance(economics: Economics, plans: Floats) -> Floats:
    segments = np.count_nonzero(economics.members_per_trip)
    return _FREE_MEMBER * segments * np.maximum(-economics.member_margin(plans), 0)


def relaxed_profit(economics: Economics, tables: Floats) -> Floats:
    """The profit without integrality: a smooth guide to good tables. (attribute, plan, table)."""
    margin, _ = linear_margin(economics, tables)
    asked = economics.shares(economics.utility(tables))[:, None] * widen(economics.demand, margin)
    return _lp(economics, margin, asked)[0]


def table_bounds(economics: Economics, tables: Floats, must_beat: float) -> Floats:
    """A bound on each table's integer profit. It is only refined while it exceeds `must_beat`.

    Where all trips and members pay and capacity is ample, the first bound is nearly always the
    profit itself.
    """
    most = economics.most_trips(economics.shares(economics.utility(tables)))
    trip, member = economics.trip_margin(tables), economics.member_margin(tables)
    bounds = _serving_the_most(economics, most, trip, member)
    crowded = (most.sum(axis=(0, 2)) > economics.capacity[:, None]).any(axis=0)
    losing = (member < 0).any(axis=0) | ((trip < 0) & (most > 0)).any(axis=(0, 1, 2))
    refine = np.flatnonzero((bounds > must_beat) & (crowded | losing))
    if len(refine):
        margin, allowance = linear_margin(economics, tables[..., refine])
        most = most[..., refine]
        profit, worth = _lp(economics, margin, most)
        profit += allowance.sum(axis=0) - _rounding_loss(economics, most, worth, member[:, refine])
        bounds[refine] = np.minimum(bounds[refine], profit)
    return bounds


def plan_bounds(economics: Economics, plans: Floats, shares: Floats) -> Floats:
    """A bound on what each plan earns in whole numbers, if it wins no more than these shares."""
    plans, most = plans[:, None], economics.most_trips(shares[:, None])
    return _serving_the_most(
        economics, most, economics.trip_margin(plans), economics.member_margin(plans)
    )


def _lp(economics: Economics, margin: Floats, limit: Floats) -> tuple[Floats, Floats]:
    fair_share = widen(economics.fair_share, margin)
    price = capacity_prices(margin, limit, fair_share, economics.capacity)
    worth = fairness_prices(margin - price[:, None], limit, fair_share)
    rent = (price * economics.capacity[:, None]).sum(axis=0)
    return rent + (worth * limit).sum(axis=(0, 1, 2)), worth


def _serving_the_most(economics: Economics, most: Floats, trip: Floats, member: Floats) -> Floats:
    """The profit if each segment of each plan could take any trips up to its most."""
    members_per_trip = economics.members_per_trip[:, None, None]
    fares = (most * np.maximum(trip, 0)).sum(axis=1)
    profit = fares + member * whole(most.sum(axis=1) * members_per_trip)
    if member.min() < 0:
        # Shedding a loss-making member takes at least the cheapest paying trips with it. The
        # gain is concave in the members shed, and bounded by a line: try one, and try all.
        paying = most * (trip > 0)
        implied = paying.sum(axis=1) * members_per_trip
        cheapest = np.where(paying > 0, trip, trip.max(initial=0)).min(axis=1)
        per_member = ratio(cheapest, members_per_trip)
        counted = np.ceil(implied - _FREE_MEMBER)
        options = [
            fares + member * kept - per_member * np.maximum(implied - kept - _FREE_MEMBER, 0)
            for kept in (counted, np.maximum(counted - 1, 0), 0)
        ]
        profit = np.where(member < 0, np.maximum.reduce(options), profit)
    total: Floats = profit.sum(axis=(0, 1))
    return total


def _rounding_loss(economics: Economics, most: Floats, worth: Floats, member: Floats) -> Floats:
    """A part of a member is lost either by rounding down or by dropping the trips behind it."""
    members_per_trip = economics.members_per_trip[:, None, None]
    implied = most.sum(axis=1) * members_per_trip
    part = np.maximum(implied - whole(implied), 0)
    cheapest = np.where(most > 0, worth, worth.max(initial=0)).min(axis=1)
    loss = part * np.minimum(np.maximum(member, 0), ratio(cheapest, members_per_trip))
    total: Floats = loss.sum(axis=(0, 1))
    return total
