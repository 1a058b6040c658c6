"""The members and their trips, without ids: what the model is computed on, and its two files."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fareplan.calibrated.logit import Mask
from fareplan.errors import InputError
from fareplan.pricing.fares import Fares, Indices, Numbers, Trips
from fareplan.pricing.parts import TRIP_TYPES
from fareplan.pricing.plan import Plan

MEMBER_FILES = ("members.parquet", "member_trips.parquet")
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
        )

    @cached_property
    def _cell(self) -> Indices:
        return self.trips.trip_type * len(self) + self.traveller


def read_members(files: Mapping[str, Path], plans: int) -> Members:
    """From MEMBER_FILES, which count members, plans and segments from 1."""
    import polars as pl

    members_file, trips_file = (files[name] for name in MEMBER_FILES)

    def read(path: Path, *columns: str) -> pl.DataFrame:
        try:
            return pl.read_parquet(path.read_bytes(), columns=list(columns))
        except (OSError, pl.exceptions.PolarsError):
            raise InputError(
                f"{path}: missing or damaged. A calibrated instance needs the whole of its run's "
                "folder, so copy that again."
            ) from None

    members = read(members_file, "weight", "months", "plan", "segment", "closed_plans")
    trips = read(trips_file, "member", "trip_type", "duration_min", "distance_km")
    plan = members["plan"].fill_null(0).to_numpy().astype(np.intp) - 1
    traveller = trips["member"].to_numpy().astype(np.intp) - 1
    if plan.max(initial=0) >= plans or traveller.max(initial=0) >= len(members):
        raise InputError(f"{members_file}: does not belong with the plans or trips beside it.")
    closed = [members["closed_plans"].list.contains(p + 1).to_numpy() for p in range(plans)]
    return Members(
        weight=members["weight"].to_numpy(),
        months=members["months"].to_numpy(),
        plan=plan,
        segment=members["segment"].to_numpy().astype(np.intp) - 1,
        may_take=~np.array(closed),
        trips=Trips(
            trips["duration_min"].to_numpy(),
            trips["distance_km"].to_numpy(),
            trips["trip_type"].to_numpy().astype(np.intp),
        ),
        traveller=traveller,
    )
