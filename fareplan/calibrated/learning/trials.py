"""Both elasticities from trials, and the checks that a trial must pass to be believed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np

from fareplan.calibrated.audit.leaks import Leak
from fareplan.calibrated.learning.estimators import (
    FEWEST_DRIVERS,
    membership_slope,
    pretended_usage_slope,
    usage_slope,
)
from fareplan.calibrated.learning.evidence import Measurement
from fareplan.calibrated.learning.gaps import Gaps
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.model.logit import NotIdentified
from fareplan.calibrated.model.members import Members
from fareplan.pricing.plans.history import History, entry_name

# Our assumptions.
_DOUBT = 0.15  # what sampling leaves out, as a share of the usage figure
_MOST_ERRORS_APART = 3.3  # in the two groups' trends before a trial
_LARGEST_LEAK = 0.05  # of a group's trips

_NO_WHOLE_MONTH = "the trial covers no whole month of the log"


class Trials:
    def __init__(
        self, panel: Panel, members: Members, history: History, leaks: Mapping[int, Leak]
    ) -> None:
        self._panel, self._members, self._history, self._leaks = panel, members, history, leaks
        self._alone = {number: self._usage([number]) for number in panel.groups}
        self._faults = {number: next(self._faults_of(number), "") for number in panel.groups}

    def usage(self) -> Iterator[Measurement]:
        """One figure from all the sound trials, and one for each of the others."""
        sound = [number for number, fault in self._faults.items() if not fault]
        if sound:
            yield self._alone[sound[0]] if len(sound) == 1 else self._usage(sound)
        yield from (self._alone[n].set_aside(fault) for n, fault in self._faults.items() if fault)

    def membership(self) -> Iterator[Measurement]:
        for number, fault in self._faults.items():
            if percent := self._history.entries[number].percent:
                figure = self._membership(number, percent)
                yield figure.set_aside(fault) if fault else figure

    def _usage(self, numbers: Sequence[int]) -> Measurement:
        """A member gets an effect under each table for everybody, so that only trials count."""
        history = self._history
        touched = [self._panel.touched_by(history.entries[number]) for number in numbers]
        panel = self._panel.following_the_unlisted(max(months.start for months in touched))
        others = [number for number in panel.groups if number not in numbers]
        counts = panel.under_one_table(history)[:, None] & ~panel.in_trials(history, others)
        tables, gap = panel.changes(history), np.zeros(counts.shape)
        for number, months in zip(numbers, touched, strict=True):
            covered = panel.covered_by(history.entries[number])
            counts[[m for m in months if m not in covered]] = False
            counts[months] &= panel.is_listed | panel.trips[: months.start].any(axis=0)
            gap += Gaps(panel.only(covered), self._members, history).of_trial(number, tables)
        if not gap.any():
            is_whole = any(panel.covered_by(history.entries[number]) for number in numbers)
            return Measurement(why_not=self._why_no_gap() if is_whole else _NO_WHOLE_MONTH)
        try:
            slope = usage_slope(panel, gap, counts, tables)
        except NotIdentified as cause:
            return Measurement(why_not=str(cause))
        return Measurement.of_usage(slope.value, slope.standard_error, _DOUBT)

    def _why_no_gap(self) -> str:
        if self._panel.is_listed.any():
            return "the trial changed no fare of its members' trips"
        return "the trial changed no fare of a member who had driven before it"

    def _membership(self, number: int, percent: float) -> Measurement:
        if not (months := self._panel.covered_by(self._history.entries[number])):
            return Measurement(why_not=_NO_WHOLE_MONTH)
        arms = self._panel.arms(self._history, number)
        try:
            slope = membership_slope(self._panel, arms, months, percent)
        except NotIdentified as cause:
            return Measurement(why_not=str(cause))
        return Measurement.of(slope.value, slope.standard_error)

    def _faults_of(self, number: int) -> Iterator[str]:
        entry = self._history.entries[number]
        name, months = entry_name(number, entry), self._panel.touched_by(entry)
        panel = self._panel.following_the_unlisted(months.start)
        own, others = (panel.drivers(arm, months) for arm in panel.arms(self._history, number))
        if min(own, others) < FEWEST_DRIVERS:
            before = "" if panel.is_listed.any() else " before it"
            yield (
                f"in {name}, {own:,} of the trial's members and {others:,} of the others "
                f"drove{before}, and it takes {FEWEST_DRIVERS} of each"
            )
        if leak := self._leaks.get(number):
            for share, what in (
                (leak.in_the_trial, "the trial's trips were billed at the usual prices"),
                (leak.of_the_others, "the others' trips were billed at the trial's prices"),
            ):
                if share > _LARGEST_LEAK:
                    yield f"in {name}, {share:.0%} of {what}"
        if self._had_different_trends(number, months):
            yield f"the two groups of {name} already had different trends before it"
        if self._alone[number].is_set_aside:
            yield f"in {name}, {self._alone[number].why_not}"

    def _had_different_trends(self, number: int, months: range) -> bool:
        """It is pretended on the months before it, where it can have had no effect."""
        before = range(months.start - min(len(months), months.start // 2), months.start)
        with suppress(NotIdentified):
            slope = pretended_usage_slope(self._panel, self._panel.groups[number], before, -20)
            return abs(slope.value) > _MOST_ERRORS_APART * slope.standard_error
        return False
