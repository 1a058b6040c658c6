"""The members and their trips, without ids: what the model is computed on, and their files."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.logged_trips import TRIP_COLUMNS, read_columns, trips_in
from fareplan.calibrated.pace import Moves
from fareplan.calibrated.settling import Calendar, Settled
from fareplan.errors import InputError
from fareplan.pricing.fares import Fares
from fareplan.pricing.history import History
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.past_fares import fares_as_faced, plans_as_faced
from fareplan.pricing.plan import Plan
from fareplan.pricing.trips import Indices, Mask, Numbers, Trips, dot

if TYPE_CHECKING:
    import polars as pl

MEMBER_FILES = MEMBERS, TRIPS, MONTHS = (
    "members.parquet",
    "member_trips.parquet",
    "member_months.parquet",
)
UNKNOWN_PLAN = -1


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays are by member, unless they say otherwise. Monthly totals are [trip type, member]."""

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

    def __len__(self) -> int:
        return len(self.weight)

    def monthly(self, of_each_trip: Numbers) -> Numbers:
        totals = np.bincount(self._cell, of_each_trip, len(TRIP_TYPES) * len(self))
        return totals.reshape(len(TRIP_TYPES), -1) / self.months

    def for_each_trip(self, of_monthly_totals: Numbers) -> Numbers:
        """The transpose of `monthly`: weights on its totals, as weights on single trips."""
        weights: Numbers = (of_monthly_totals / self.months).ravel()[self._cell]
        return weights

    def monthly_fares(self, plan: Plan) -> Numbers:
        """V: what the logged trips would cost, after a monthly credit or minimum."""
        return Billing(self, plan).monthly

    @cached_property
    def calendar(self) -> Calendar:
        if self.period is None:
            raise InputError(
                "A monthly credit or minimum needs each trip's month, and this run does not hold "
                "that. Score the table on a new run."
            )
        return Calendar.of(self.traveller, self.period, self.months)

    @cached_property
    def monthly_trips(self) -> Numbers:
        return self.monthly(np.ones(len(self.trips)))

    @cached_property
    def monthly_km(self) -> Numbers:
        return self.monthly(self.trips.km)

    @cached_property
    def monthly_minutes(self) -> Numbers:
        return self.monthly(self.trips.minutes)

    def only(self, chosen: Indices, weight: Numbers) -> "Members":
        """Some of them, with new weights."""
        place = np.full(len(self), -1)
        place[chosen] = np.arange(len(chosen))
        theirs = place[self.traveller] >= 0
        return Members(
            weight,
            self.months[chosen],
            self.plan[chosen],
            self.segment[chosen],
            self.may_take[:, chosen],
            self.trips.only(theirs),
            place[self.traveller[theirs]],
            None if self.faced_fares is None else self.faced_fares[..., chosen],
            period=None if self.period is None else self.period[theirs],
        )

    @cached_property
    def _cell(self) -> Indices:
        return self.trips.trip_type * len(self) + self.traveller


class Billing:
    """What one plan would bill the members for their logged trips, less its registration fee."""

    def __init__(self, members: Members, plan: Plan) -> None:
        self._members, self.fares = members, Fares(plan, members.trips)
        self.monthly = self.before_settling = members.monthly(self.fares.total)
        self._settled = None
        if plan.monthly_credit is not None or plan.monthly_minimum is not None:
            credit, minimum = plan.monthly_credit or 0, plan.monthly_minimum or 0
            self._settled = Settled(members.calendar, self.fares.total, credit, minimum, minimum)
            self.monthly = self._settled.spread_over(self.before_settling)

    def quantities(self, weights: Numbers) -> dict[str, float]:
        """Of each price in `monthly`, summed with these weights."""
        if self._settled is None:
            return self.fares.quantities(self._members.for_each_trip(weights))
        on_totals, on_trips, own = self._settled.weights(weights, self.before_settling)
        return self.fares.quantities(self._members.for_each_trip(on_totals) + on_trips) | own


def settled_in_a_month(members: Members, plans: Sequence[Plan], weights: Numbers) -> float:
    """What monthly minimums add to the fares, less credits. `weights` are [plan, member]."""
    billings = (
        (Billing(members, plan), own)
        for plan, own in zip(plans, weights, strict=True)
        if plan.monthly_credit or plan.monthly_minimum
    )
    return sum(dot(own, (b.monthly - b.before_settling).sum(axis=0)) for b, own in billings)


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
    if not as_faced or "change" not in trips.columns:
        return members
    faced = _faced_fares(members, trips, history)
    return replace(members, faced_fares=faced, moves=_moves(files[MONTHS], members, history))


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
        for p, today in enumerate(history.today):
            credit, minimum = map(members.calendar.mean_in_each_month, terms[p])
            idle = today.monthly_minimum or 0
            faced[p] = Settled(members.calendar, by_plan[p], credit, minimum, idle).spread_over(
                faced[p]
            )
    return faced


def _moves(path: Path, members: Members, history: History) -> Moves:
    rows = read_columns(path, "member", "plan", "is_watched", "leaves", "switches")
    rows = rows.filter("is_watched")
    plan, months = _from_0(rows["plan"]), np.zeros(members.may_take.shape)
    np.add.at(months, (np.array([*history.places, 0])[plan], _from_0(rows["member"])), 1)
    return Moves(months, int(rows["leaves"].sum()), int(rows["switches"].sum()))
