"""Each member in each month: whether they were one, on which plan, and how many trips they made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fareplan.calibrated.logged_trips import read_columns
from fareplan.calibrated.members import MEMBERS, MONTHS, UNKNOWN_PLAN
from fareplan.pricing.history import History
from fareplan.pricing.trips import Indices, Mask, Numbers
from fareplan.trips.window import Span


@dataclass(frozen=True, eq=False)
class Panel:
    """Arrays are [month, member]."""

    months: Sequence[Span]
    is_member: Mask
    name: Indices  # the place of their plan's name in `History.names`, or UNKNOWN_PLAN
    plan: Indices  # and the place of that plan among today's
    trips: Numbers
    is_listed: Mask  # [member]: whether their months are from `source.members`, or guessed
    groups: Mapping[int, Mask]  # [member], for each entry of the history that has `members`

    @classmethod
    def read(cls, files: Mapping[str, Path], months: Sequence[Span], history: History) -> "Panel":
        members = read_columns(files[MEMBERS], "is_listed", "trials")
        rows = read_columns(files[MONTHS], "period", "member", "plan", "trips")
        cells = rows["period"].to_numpy() - 1, rows["member"].to_numpy() - 1
        shape = len(months), len(members)
        is_member, name, trips = (
            np.zeros(shape, bool),
            np.full(shape, UNKNOWN_PLAN),
            np.zeros(shape),
        )
        is_member[cells], trips[cells] = True, rows["trips"].to_numpy()
        name[cells] = rows["plan"].fill_null(0).to_numpy() - 1
        groups = {
            number: members["trials"].list.contains(number).to_numpy()
            for number, entry in history.entries.items()
            if entry.members
        }
        plan = np.array([*history.places, UNKNOWN_PLAN])[name]
        return cls(months, is_member, name, plan, trips, members["is_listed"].to_numpy(), groups)

    def follows_on(self, month: int) -> bool:
        """Whether the month before it is in the log too."""
        return month > 0 and (self.months[month].first - self.months[month - 1].last).days == 1

    def trips_a_member(self, chosen: Mask) -> tuple[float | None, ...]:
        """In each month, for these members or member-months."""
        counted = self.is_member & chosen
        totals = zip((self.trips * counted).sum(axis=1), counted.sum(axis=1), strict=True)
        return tuple(
            float(trips / members / month.months) if members else None
            for (trips, members), month in zip(totals, self.months, strict=True)
        )
