"""Measuring both elasticities on a log that spans other prices, or saying why it cannot be done."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

import numpy as np

from fareplan.calibrated.learning.estimators import (
    membership_slope,
    pretended_usage_slope,
    price_gap,
    usage_slope,
)
from fareplan.calibrated.learning.evidence import Contrast, Evidence, Measurement
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.logit import NotIdentified
from fareplan.calibrated.members import UNKNOWN_PLAN, Members
from fareplan.pricing.history import History, entry_name
from fareplan.pricing.plan import Plan
from fareplan.pricing.trips import Mask, Numbers

# Our assumptions. The two doubts are what sampling leaves out, as shares of the usage figure.
_DOUBT_OF_A_TRIAL, _DOUBT_OF_A_CHANGE = 0.15, 0.3
_LEAST_SPREAD = 0.01  # between members, of the share by which their fares moved
_LARGEST_ERROR = 1.0  # a usage figure with a larger one says nothing
_MOST_ERRORS_APART = 3.3  # in the two groups' trends before a trial


def evidence_of(panel: Panel, members: Members, history: History, has_customers: bool) -> Evidence:
    log = _Log(panel, members, history)
    if not log.entries:
        return Evidence()
    if not has_customers:
        unknown = Measurement(why_not="the trips have no customer ids")
        return Evidence(usage=unknown, membership=unknown, spans_other_prices=True)
    return Evidence(
        usage=log.usage(),
        membership=log.membership(),
        contrasts=tuple(log.contrasts()),
        fees_paid=log.fees_paid,
        spans_other_prices=True,
        warnings=tuple(
            f"{why[0].upper()}{why[1:]}. It is not used." for why in log.unused.values()
        ),
    )


class _Log:
    def __init__(self, panel: Panel, members: Members, history: History) -> None:
        self._panel, self._members, self._history = panel, members, history
        self.entries = {n: entry for n, entry in history.entries.items() if self._touched(n)}
        if self.entries:
            self._gap, self.fees_paid = self._priced()
            self.unused = dict(self._trials_that_were_not_fair())

    def usage(self) -> Measurement:
        counts = np.ones(self._gap.shape, bool)
        for number in self.entries:
            counts[[m for m in self._touched(number) if m not in self._covered(number)]] = False
        for number in self.unused:
            months = self._touched(number)
            counts[months.start : months.stop, self._panel.groups[number]] = False
        used = [entry for number, entry in self.entries.items() if number not in self.unused]
        try:
            self._require_unequal_prices(counts)
            slope = usage_slope(self._panel, self._gap, counts)
        except NotIdentified as cause:
            return Measurement(why_not=str(cause))
        if slope.standard_error > _LARGEST_ERROR:
            return Measurement(why_not="too few trips were made at prices that differed enough")
        doubt = _DOUBT_OF_A_TRIAL if all(entry.members for entry in used) else _DOUBT_OF_A_CHANGE
        return Measurement(
            value=slope.value, standard_error=slope.standard_error, doubt=doubt, why_not=""
        )

    def membership(self) -> Measurement:
        figures, why_not = [], "only a trial with 'percent' and 'members' can show it"
        for number, entry in self.entries.items():
            if not (entry.members and entry.percent):
                continue
            try:
                if number in self.unused:
                    raise NotIdentified(self.unused[number])
                if not (months := self._covered(number)):
                    raise NotIdentified("the trial covers no whole month of the log")
                slope = membership_slope(self._panel, self._arms(number), months, entry.percent)
                figures.append((slope.value, slope.standard_error))
            except NotIdentified as cause:
                why_not = str(cause)
        return Measurement.pooled(figures) if figures else Measurement(why_not=why_not)

    def contrasts(self) -> Iterator[Contrast]:
        panel = self._panel
        for number, entry in self.entries.items():
            touched = self._touched(number)
            if entry.members:
                at_the_start = panel.is_member[max(touched.start - 1, 0)]
                arms = (arm & at_the_start for arm in self._arms(number))
                groups = dict(zip(("In the trial", "The others"), arms, strict=True))
            else:
                groups = self._by_how_hard_they_were_hit(self._covered(number))
            if groups and all(group.any() for group in groups.values()):
                yield Contrast(
                    title=f"{'Trial' if entry.members else 'Old prices'}, {entry.days_in_words}",
                    months=tuple(month.first for month in panel.months),
                    in_force=tuple(month in touched for month in range(len(panel.months))),
                    groups={label: panel.trips_a_member(who) for label, who in groups.items()},
                )

    def _touched(self, number: int) -> range:
        entry, months = self._history.entries[number], self._panel.months
        return _range_of([entry.overlaps(month.first, month.last) for month in months])

    def _covered(self, number: int) -> range:
        entry, months = self._history.entries[number], self._panel.months
        return _range_of([entry.covers(month.first, month.last) for month in months])

    def _arms(self, number: int) -> tuple[Mask, Mask]:
        """A trial's members, and those who were in no trial meanwhile."""
        entry, groups = self.entries[number], self._panel.groups
        meanwhile = (
            n for n in groups if self._history.entries[n].overlaps(entry.start, entry.until)
        )
        return groups[number], ~np.logical_or.reduce([groups[n] for n in meanwhile])

    def _priced(self) -> tuple[Numbers, float | None]:
        """x in each member-month, and the fees of a mean month. A month goes by its middle day."""
        panel, history = self._panel, self._history
        fares = cache(lambda plan: self._members.monthly_fares(plan).sum(axis=0))
        then, now, fees = np.zeros(panel.trips.shape), np.zeros(panel.trips.shape), 0.0

        def plans_of(name: int, change: int = 0, trial: int = 0) -> list[Plan]:
            names = range(len(history.today)) if name == UNKNOWN_PLAN else [name]
            return [history.plan(n, change, trial) or history.required_plan(n, 0, 0) for n in names]

        for m, month in enumerate(panel.months):
            day, trial_of = month.days[len(month.days) // 2], np.zeros(len(self._members), int)
            for number, group in panel.groups.items():
                trial_of[group] += number * history.entries[number].covers(day, day)
            for trial in np.unique(trial_of).tolist():
                for name in np.unique(panel.name[m]).tolist():
                    who = panel.is_member[m] & (panel.name[m] == name) & (trial_of == trial)
                    if who.any():
                        faced = plans_of(name, history.change_on(day), trial)
                        then[m, who] = sum(fares(plan)[who] for plan in faced)
                        now[m, who] = sum(fares(plan)[who] for plan in plans_of(name))
                        fee = sum(plan.registration_fee for plan in faced) / len(faced)
                        fees += fee * who.sum() * month.months
        knows_plans = len(history.today) == 1 or (panel.name != UNKNOWN_PLAN).any()
        months = sum(month.months for month in panel.months)
        return price_gap(then, now), fees / months if knows_plans else None

    def _trials_that_were_not_fair(self) -> Iterator[tuple[int, str]]:
        """Each is pretended on the months before it, where it can have had no effect."""
        for number in self._panel.groups:
            touched = self._touched(number)
            before = range(touched.start - min(len(touched), touched.start // 2), touched.start)
            with suppress(NotIdentified):
                slope = pretended_usage_slope(self._panel, self._panel.groups[number], before, -20)
                if abs(slope.value) > _MOST_ERRORS_APART * slope.standard_error:
                    name = entry_name(number, self.entries[number])
                    yield number, f"the two groups of {name} already had different trends before it"

    def _require_unequal_prices(self, counts: Mask) -> None:
        """Whatever happens to everybody in a month may as well be the season."""
        has_driven = self._panel.is_member & counts & self._panel.trips.any(axis=0)
        gaps = [gap[seen] for gap, seen in zip(self._gap, has_driven, strict=True) if seen.any()]
        if not any(gap.any() for gap in gaps):
            whole = "no whole month of the log had other fares than today's"
            raise NotIdentified(next(iter(self.unused.values()), whole))
        tables = {
            tuple(n for n in self.entries if m in self._covered(n))
            for m in np.flatnonzero(has_driven.any(axis=1))
        }
        if len(tables) == 1:
            raise NotIdentified("every whole month of the log had the same prices")
        is_a_trial = any(n in self._panel.groups and n not in self.unused for n in self.entries)
        if max(np.ptp(gap) if is_a_trial else gap.std() for gap in gaps) < _LEAST_SPREAD:
            raise NotIdentified(
                "the change moved every member's fares by nearly the same share, so it cannot be "
                "told from the season"
            )

    def _by_how_hard_they_were_hit(self, months: range) -> dict[str, Mask]:
        """Those who were members throughout, so that each line follows the same people."""
        stayed = self._panel.is_member.all(axis=0) & self._panel.trips.any(axis=0)
        if not (months and stayed.any()):
            return {}
        rise = -self._gap[months.start : months.stop].mean(axis=0)
        if rise[stayed].std() < _LEAST_SPREAD:
            return {}
        is_harder = rise > rise[stayed].mean()
        return {"Hit harder": stayed & is_harder, "Hit less hard": stayed & ~is_harder}


def _range_of(is_in: list[bool]) -> range:
    places = np.flatnonzero(is_in).tolist()
    return range(places[0], places[-1] + 1) if places else range(0)
