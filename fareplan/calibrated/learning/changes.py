"""The usage elasticity from changes of prices for everybody.

Those whom a change hit hardest may have had a trend or a season of their own. So the same change is
pretended a year earlier, and what it seems to do there is taken off.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta
from itertools import combinations

import numpy as np

from fareplan.calibrated.learning.estimators import usage_slope
from fareplan.calibrated.learning.evidence import Measurement
from fareplan.calibrated.learning.gaps import Gaps
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.learning.poisson import Slope
from fareplan.calibrated.model.logit import NotIdentified
from fareplan.calibrated.model.members import Members
from fareplan.pricing.plans.history import History

# Our assumptions.
_DOUBT = 0.3  # what sampling leaves out, as a share of the figure and of what is taken off
LEAST_SPREAD = 0.01  # between members, of the share by which their fares moved

_A_YEAR, _HALF_A_MONTH = timedelta(365), timedelta(15)
_NO_YEAR_BEFORE = (
    "those whom the change of prices hit hardest may have had a trend or a season of their own, "
    "and the log does not have the same months a year earlier, at one set of prices, to rule "
    "that out"
)


class Changes:
    def __init__(self, panel: Panel, members: Members, history: History) -> None:
        self._panel, self._members, self._history = panel, members, history
        self._table = panel.changes(history)
        self._is_whole = panel.under_one_table(history)
        self._in_no_trial = ~panel.in_trials(history, panel.groups)

    def usage(self) -> Measurement:
        plain = self._plain()
        if plain.value is None:
            return plain
        months = max(self._with_a_year_before(), key=self._contrast, default={})
        if not self._contrast(months):
            return plain.set_aside(_NO_YEAR_BEFORE)
        with suppress(NotIdentified):
            own, pretended = (self._slope(months, earlier) for earlier in (False, True))
            # Whatever misled the regression a year earlier need not be just as strong again.
            errors = own.standard_error, pretended.standard_error, _DOUBT * pretended.value
            return Measurement.of(own.value - pretended.value, math.hypot(*errors), _DOUBT)
        return plain.set_aside("too few trips were made a year earlier to rule out a trend")

    def _plain(self) -> Measurement:
        """On whole bills and all months, with nothing taken off. It is shown, but never used."""
        gap = Gaps(self._panel, self._members, self._history).in_bills(self._table)
        counts = self._is_whole[:, None] & self._in_no_trial
        has_driven = self._panel.is_member & counts & self._panel.trips.any(axis=0)
        gaps = [own[seen] for own, seen in zip(gap, has_driven, strict=True) if seen.any()]
        if not any(own.any() for own in gaps):
            return Measurement(why_not="no whole month of the log had other fares than today's")
        if len({self._table[m] for m in np.flatnonzero(has_driven.any(axis=1))}) == 1:
            return Measurement(why_not="every whole month of the log had the same prices")
        if max(own.std() for own in gaps) < LEAST_SPREAD:
            return Measurement(
                why_not="the change moved every member's fares by nearly the same share, so it "
                "cannot be told from the season"
            )
        try:
            slope = usage_slope(self._panel, gap, counts)
        except NotIdentified as cause:
            return Measurement(why_not=str(cause))
        return Measurement.of_usage(slope.value, slope.standard_error, _DOUBT)

    def _with_a_year_before(self) -> Iterator[dict[int, int]]:
        """Months within a year, the latest first, each with the same month a year before.

        Those earlier months all had one table.
        """
        days, whole = self._panel.middle_days, np.flatnonzero(self._is_whole).tolist()
        pairs = [
            (m, earlier)
            for m in reversed(whole)
            for earlier in whole
            if abs(days[m] - days[earlier] - _A_YEAR) < _HALF_A_MONTH
        ]
        for at, (_, last_earlier) in enumerate(pairs):
            yield {
                m: earlier
                for m, earlier in pairs[at:]
                if m > last_earlier and self._table[earlier] == self._table[last_earlier]
            }

    def _contrast(self, months: dict[int, int]) -> int:
        """The pairs of these months that had different tables."""
        return sum(self._table[one] != self._table[other] for one, other in combinations(months, 2))

    def _slope(self, months: dict[int, int], a_year_earlier: bool) -> Slope:
        """On that year's own trips. A month in a trial is left out of both years."""
        own, earlier = list(months), list(months.values())
        used = earlier if a_year_earlier else own
        tables = [0] * len(self._table)
        for m, at in zip(own, used, strict=True):
            tables[at] = self._table[m]
        begins = min(m for m in used if tables[m] != tables[min(used)])
        panel = self._panel.only(used).following_the_unlisted(begins)
        counts = np.zeros_like(self._in_no_trial)
        counts[used] = self._in_no_trial[own] & self._in_no_trial[earlier]
        gap = Gaps(panel, self._members, self._history).of_changes(tables)
        return usage_slope(panel, gap, counts)
