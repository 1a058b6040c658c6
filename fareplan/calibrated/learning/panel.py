"""Each member in each month: whether they were one, on which plan, and how many trips they made."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from fareplan.calibrated.log.logged_trips import read_columns
from fareplan.calibrated.model.members import MEMBERS, MONTHS, UNKNOWN_PLAN
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.history import History, Spell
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

    @property
    def middle_days(self) -> list[date]:
        return [month.days[len(month.days) // 2] for month in self.months]

    def touched_by(self, entry: Spell) -> range:
        return _range_of([entry.overlaps(month.first, month.last) for month in self.months])

    def covered_by(self, entry: Spell) -> range:
        return _range_of([entry.covers(month.first, month.last) for month in self.months])

    def changes(self, history: History) -> list[int]:
        """The entry for everybody in each month, or 0. A month goes by its middle day."""
        return [history.change_on(day) for day in self.middle_days]

    def under_one_table(self, history: History) -> Mask:
        """[month]: those that no entry for everybody splits."""
        return np.array([len(set(map(history.change_on, m.days))) == 1 for m in self.months])

    def in_trials(self, history: History, numbers: Iterable[int]) -> Mask:
        held = np.zeros_like(self.is_member)
        for number in numbers:
            held[self.touched_by(history.entries[number])] |= self.groups[number]
        return held

    def arms(self, history: History, number: int) -> tuple[Mask, Mask]:
        """A trial's members, and those who were in no trial meanwhile."""
        entry = history.entries[number]
        meanwhile = (
            n for n in self.groups if history.entries[n].overlaps(entry.start, entry.until)
        )
        return self.groups[number], ~np.logical_or.reduce([self.groups[n] for n in meanwhile])

    def drivers(self, group: Mask, months: range) -> int:
        """How many of the group were members in one of these months, and drove at any time."""
        return int((group & self.is_member[months].any(axis=0) & self.trips.any(axis=0)).sum())

    def only(self, months: Sequence[int]) -> "Panel":
        """Nobody is a member in the other months."""
        is_kept = np.isin(np.arange(len(self.months)), months)[:, None]
        return replace(self, is_member=self.is_member & is_kept, trips=self.trips * is_kept)

    def following_the_unlisted(self, begins: int) -> "Panel":
        """For measuring prices that begin in this month.

        Ending a membership at the last trip would drop the very months that prices emptied. So a
        customer without a row in the member list counts only if they drove before those prices,
        and then from the month after their first trip to the end, on their last plan.
        """
        if self.is_listed.all():
            return self
        month = np.arange(len(self.months))[:, None]
        first = np.where(self.trips > 0, month, len(self.months)).min(axis=0)
        is_followed = (first < begins) & (month > first) & self.is_member.any(axis=1, keepdims=True)
        latest = np.maximum.accumulate(month * self.is_member)
        return replace(
            self,
            is_member=np.where(self.is_listed, self.is_member, is_followed),
            name=np.take_along_axis(self.name, latest, axis=0),
            plan=np.take_along_axis(self.plan, latest, axis=0),
        )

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


def _range_of(is_in: list[bool]) -> range:
    places = np.flatnonzero(is_in).tolist()
    return range(places[0], places[-1] + 1) if places else range(0)
