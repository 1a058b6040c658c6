"""The members and their trips, without ids: what the model is computed on, and their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.log.logged_trips import TRIP_COLUMNS, read_columns, trips_in
from fareplan.calibrated.model.cells import ByTrip, ByTripType, Cells
from fareplan.calibrated.model.monthly_fares import Billing, Block, joined, monthly_fares
from fareplan.calibrated.model.pace import Moves
from fareplan.calibrated.model.scarcity import Pooled
from fareplan.calibrated.model.settling import Settled
from fareplan.errors import InputError
from fareplan.pricing.billing.past_fares import fares_as_faced, plans_as_faced
from fareplan.pricing.billing.trips import Indices, Mask, Numbers, Trips, dot
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.plan import Plan

if TYPE_CHECKING:
    import polars as pl

MEMBER_FILES = MEMBERS, TRIPS, MONTHS = (
    "members.parquet",
    "member_trips.parquet",
    "member_months.parquet",
)
UNKNOWN_PLAN = -1
TRIPS_IN_A_BLOCK = 130_000


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays are by member, unless they say otherwise. Monthly totals are by cell."""

    weight: Numbers  # w: the share of the window for which they were a member
    months: Numbers
    plan: Indices  # the place of their own plan among today's, or UNKNOWN_PLAN
    segment: Indices  # from 0
    may_take: Mask  # [today's plan, member]
    trips: Trips
    traveller: Indices  # of each trip
    # What the trips cost under the tables and plans that they were made on. The first axis is
    # today's plan that a trip without one is counted under. None if all were today's own plan.
    faced_fares: Numbers | None = None
    moves: Moves | None = None
    period: Indices | None = None  # of each trip: its month of the window
    grouping: type[Cells] = ByTripType  # of the trips that react together
    pooled: Pooled | None = None  # where the fleet has stations
    drawn_from: "tuple[Members, Indices] | None" = None  # of a sample: whom, and which of them

    def __len__(self) -> int:
        return len(self.weight)

    @cached_property
    def cells(self) -> Cells:
        return self.grouping(self.trips, self.traveller, len(self))

    @cached_property
    def blocks(self) -> list[Block]:
        """A run's file has each member's trips together, so a block of them needs no copy."""
        traveller = self.traveller
        if len(traveller) <= 2 * TRIPS_IN_A_BLOCK or (traveller[1:] < traveller[:-1]).any():
            return [self.block(0, len(self), slice(None))]
        ends = np.unique([0, *traveller[TRIPS_IN_A_BLOCK::TRIPS_IN_A_BLOCK], len(self)]).tolist()
        return [
            self.block(*members, slice(*np.searchsorted(traveller, members)))
            for members in pairwise(ends)
        ]

    def block(self, first: int, after: int, rows: slice) -> Block:
        """These members, whose trips are in `rows`."""
        trips = self.trips if rows == slice(None) else self.trips.only(rows)
        cells = self.grouping(trips, self.traveller[rows] - first, after - first)
        period = None if self.period is None else self.period[rows]
        return Block(rows, cells, self.months[first:after], period)

    def monthly(self, of_each_trip: Numbers) -> Numbers:
        return joined([block.monthly(of_each_trip[block.rows]) for block in self.blocks])

    def monthly_fares(self, plan: Plan) -> Numbers:
        """V: what the logged trips would cost, after a monthly credit or minimum."""
        return monthly_fares(self.blocks, plan)

    @cached_property
    def monthly_trips(self) -> Numbers:
        return self.monthly(np.ones(len(self.trips)))

    @cached_property
    def monthly_km(self) -> Numbers:
        return self.monthly(self.trips.km)

    @cached_property
    def monthly_minutes(self) -> Numbers:
        return self.monthly(self.trips.minutes)

    def columns_of(self, chosen: Indices) -> Indices:
        return np.flatnonzero(
            self.cells.by_column(np.bincount(chosen, minlength=len(self)).astype(float))
        )

    def only(self, chosen: Indices, weight: Numbers) -> "Members":
        """Some of them, in their order, with new weights."""
        place = np.full(len(self), -1)
        place[chosen] = np.arange(len(chosen))
        theirs = np.flatnonzero((place >= 0)[self.traveller])
        faced, moves = self.faced_fares, self.moves
        return Members(
            weight,
            self.months[chosen],
            self.plan[chosen],
            self.segment[chosen],
            self.may_take[:, chosen],
            self.trips.only(theirs),
            place[self.traveller[theirs]],
            None if faced is None else faced[..., self.columns_of(chosen)],
            moves and replace(moves, months=moves.months[:, chosen] * weight / self.weight[chosen]),
            None if self.period is None else self.period[theirs],
            self.grouping,
            self.pooled and self.pooled.only(self.columns_of(chosen)),
            (self, chosen),
        )


def settled_in_a_month(members: Members, plans: Sequence[Plan], weights: Numbers) -> float:
    """What monthly minimums add to the fares, less credits. `weights` are [plan, member]."""
    billings = (
        (Billing(members.blocks, plan), own)
        for plan, own in zip(plans, weights, strict=True)
        if plan.monthly_credit or plan.monthly_minimum
    )
    return sum(dot(own, members.cells.total(b.monthly - b.before_settling)) for b, own in billings)


def read_members(files: Mapping[str, Path], history: History, as_faced: bool = True) -> Members:
    """From MEMBER_FILES, which count members, plans and segments from 1.

    `as_faced` also prices the trips under the history. A run that has none may lack the file of
    months, and the columns for it.
    """
    rows = read_columns(files[MEMBERS], "weight", "months", "plan", "segment", "closed_plans")
    trips = read_columns(files[TRIPS], "member", *TRIP_COLUMNS)
    plans, plan, traveller = len(history.today), _from_0(rows["plan"]), _from_0(trips["member"])
    if plan.max(initial=0) >= plans or traveller.max(initial=0) >= len(rows):
        raise InputError(f"{files[MEMBERS]}: does not belong with the plans or trips beside it.")
    closed = [rows["closed_plans"].list.contains(p + 1).to_numpy() for p in range(plans)]
    members = Members(
        weight=rows["weight"].to_numpy(),
        months=rows["months"].to_numpy(),
        plan=plan,
        segment=_from_0(rows["segment"]),
        may_take=~np.array(closed),
        trips=trips_in(trips),
        traveller=traveller,
        period=trips["period"].to_numpy() - 1 if "period" in trips.columns else None,
    )
    if "pool" in trips.columns:
        members = _in_their_pools(members, trips)
    if not as_faced or "change" not in trips.columns:
        return members
    faced = _faced_fares(members, trips, history)
    return replace(members, faced_fares=faced, moves=_moves(files[MONTHS], members, history))


def _in_their_pools(members: Members, trips: "pl.DataFrame") -> Members:
    cells = ByTrip(members.trips, members.traveller, len(members))
    counts = (trips[c].to_numpy().astype(float) for c in ("pool_cars", "weeks_tried", "weeks_full"))
    months = float(members.months[0] / members.weight[0])
    pooled = Pooled.of(cells, months, trips["pool"].to_numpy().astype(np.intp), *counts)
    return replace(members, grouping=ByTrip, pooled=pooled)


def _from_0(column: "pl.Series") -> Indices:
    """An empty cell becomes UNKNOWN_PLAN."""
    return column.fill_null(0).to_numpy().astype(np.intp) - 1


def _faced_fares(members: Members, trips: "pl.DataFrame", history: History) -> Numbers | None:
    name, change, trial = (
        _from_0(trips["plan"]),
        *(trips[c].to_numpy() for c in ("change", "trial")),
    )
    on_own_plan = (name == UNKNOWN_PLAN) | (name == members.plan[members.traveller])
    if on_own_plan.all() and not (change.any() or trial.any()):
        return None
    by_plan = fares_as_faced(history, members.trips, name, change, trial)
    faced = np.array([members.monthly(fares) for fares in by_plan])
    if any(plan.monthly_credit or plan.monthly_minimum for plan in history.all_plans):
        terms = np.empty((len(history.today), 2, len(members.trips)))
        for rows, plans in plans_as_faced(history, name, change, trial):
            own = [(plan.monthly_credit or 0, plan.monthly_minimum or 0) for plan in plans]
            terms[..., rows] = np.array(own)[..., None]
        calendar = members.block(0, len(members), slice(None)).calendar
        for p, today in enumerate(history.today):
            credit, minimum = map(calendar.mean_in_each_month, terms[p])
            idle = today.monthly_minimum or 0
            settled = Settled(calendar, by_plan[p], credit, minimum, idle)
            faced[p] = settled.spread_over(faced[p], members.cells)
    return faced


def _moves(path: Path, members: Members, history: History) -> Moves:
    rows = read_columns(path, "member", "plan", "is_watched", "leaves", "switches")
    rows = rows.filter("is_watched")
    plan, months = _from_0(rows["plan"]), np.zeros(members.may_take.shape)
    np.add.at(months, (np.array([*history.places, 0])[plan], _from_0(rows["member"])), 1)
    return Moves(months, int(rows["leaves"].sum()), int(rows["switches"].sum()))
