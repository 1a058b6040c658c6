"""The members and their trips, without ids: what the model is computed on, and their files."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fareplan.calibrated.logit import Mask
from fareplan.calibrated.pace import Moves
from fareplan.errors import InputError
from fareplan.pricing.fares import Fares, Indices, Numbers, Trips
from fareplan.pricing.history import History
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.past_fares import fares_as_faced
from fareplan.pricing.plan import Plan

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
        """V: what the logged trips would cost."""
        return self.monthly(Fares(plan, self.trips).total)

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
        )

    @cached_property
    def _cell(self) -> Indices:
        return self.trips.trip_type * len(self) + self.traveller


def read_members(files: Mapping[str, Path], history: History, as_faced: bool = True) -> Members:
    """From MEMBER_FILES, which count members, plans and segments from 1.

    `as_faced` also prices the trips under the history. A run that has none may lack the file of
    months, and the columns for it.
    """
    rows = read_columns(files[MEMBERS], "weight", "months", "plan", "segment", "closed_plans")
    trips = read_columns(files[TRIPS], "member", "trip_type", "duration_min", "distance_km")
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
        trips=Trips(
            trips["duration_min"].to_numpy(),
            trips["distance_km"].to_numpy(),
            trips["trip_type"].to_numpy().astype(np.intp),
        ),
        traveller=traveller,
    )
    if not as_faced or "change" not in trips.columns:
        return members
    faced = _faced_fares(members, trips, history)
    return replace(members, faced_fares=faced, moves=_moves(files[MONTHS], members, history))


def read_columns(path: Path, *needed: str) -> "pl.DataFrame":
    import polars as pl

    try:
        frame = pl.read_parquet(path.read_bytes())
        frame.select(needed)
    except (OSError, pl.exceptions.PolarsError):
        raise InputError(
            f"{path}: missing or damaged. A calibrated instance needs the whole of its run's "
            "folder, so copy that again."
        ) from None
    return frame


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
    return np.array([members.monthly(fares) for fares in by_plan])


def _moves(path: Path, members: Members, history: History) -> Moves:
    rows = read_columns(path, "member", "plan", "is_watched", "leaves", "switches")
    rows = rows.filter("is_watched")
    plan, months = _from_0(rows["plan"]), np.zeros(members.may_take.shape)
    np.add.at(months, (np.array([*history.places, 0])[plan], _from_0(rows["member"])), 1)
    return Moves(months, int(rows["leaves"].sum()), int(rows["switches"].sum()))
