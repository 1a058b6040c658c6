"""x: how much dearer each member's trips were under other prices. Arrays are [month, member].

The regression counts trips, so x is the mean over a member's trips. The gap in their whole bill
would mislead: a day cap moves the bill by far more than it moves the usual trip.
"""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from fareplan.calibrated.learning.estimators import price_gap
from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.model.members import UNKNOWN_PLAN, Members
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.history import History
from fareplan.pricing.plans.plan import Plan

Table = tuple[int, int]  # the numbers of an entry for everybody and of a trial, or 0 for none


class Gaps:
    """`changes` are each month's entry for everybody. Only the panel's months' trips count."""

    def __init__(self, panel: Panel, members: Members, history: History) -> None:
        self._panel, self._members, self._history = panel, members, history

    def of_changes(self, changes: Sequence[int]) -> Numbers:
        """From today's table."""
        return self._between([((change, 0), (0, 0)) for change in changes], self._gap_by_trip)

    def in_bills(self, changes: Sequence[int]) -> Numbers:
        """The same for a member's whole bill, less the monthly fee: how hard a change hit them."""
        bills = cache(lambda plan: self._members.cells.total(self._members.monthly_fares(plan)))
        return self._between(
            [((change, 0), (0, 0)) for change in changes],
            lambda then, now: price_gap(bills(then), bills(now)),
        )

    def of_trial(self, number: int, changes: Sequence[int]) -> Numbers:
        """From the table that was otherwise in force.

        The whole group gets its mean gap. Only who is in the group is left to chance: within it,
        those whom other plans favour most may have a season of their own.
        """
        panel, group = self._panel, self._panel.groups[number]
        own = self._between([((c, number), (c, 0)) for c in changes], self._gap_by_trip)
        trips = panel.is_member * panel.trips.sum(axis=0) * group
        means = (own * trips).sum(axis=1) / np.maximum(trips.sum(axis=1), 1)
        return np.outer(means, group)

    def fees_paid(self, changes: Sequence[int]) -> float | None:
        """The monthly fees of a mean month, where the plans are known."""
        panel, history = self._panel, self._history
        if len(history.today) > 1 and (panel.name == UNKNOWN_PLAN).all():
            return None

        def fees_in(trial: int) -> Numbers:
            tables = [((change, trial), (0, 0)) for change in changes]
            return self._between(tables, lambda then, _: then.registration_fee)

        fees = fees_in(0)
        for number, group in panel.groups.items():
            entry = history.entries[number]
            held = np.outer([entry.covers(day, day) for day in panel.middle_days], group)
            fees[held] = fees_in(number)[held]
        return float(np.average(fees.sum(axis=1), weights=[m.months for m in panel.months]))

    def _gap_by_trip(self, then: Plan, now: Plan) -> Numbers | float:
        members = self._members
        if then == now:
            return 0
        assert members.period is not None
        counts = self._panel.trips.sum(axis=1)[members.period] > 0
        gap = price_gap(*(Fares(plan, members.trips).total for plan in (then, now)))
        total, trips = (
            np.bincount(members.traveller, x, len(members)) for x in (gap * counts, counts)
        )
        return np.asarray(total / np.maximum(trips, 1))

    def _between(
        self, tables: Sequence[tuple[Table, Table]], figure: Callable[[Plan, Plan], Numbers | float]
    ) -> Numbers:
        """A figure of a member's plan in each month's two tables. Without a plan, today's mean."""
        panel, history, found = self._panel, self._history, np.zeros(self._panel.trips.shape)
        figure = cache(figure)

        def plan(name: int, table: Table) -> Plan:
            return history.plan(name, *table) or history.required_plan(name, 0, 0)

        for m, (then, now) in enumerate(tables):
            for name in np.unique(panel.name[m, panel.is_member[m]]).tolist():
                names = range(len(history.today)) if name == UNKNOWN_PLAN else [name]
                mean = sum(figure(plan(n, then), plan(n, now)) for n in names) / len(names)
                found[m] += mean * (panel.is_member[m] & (panel.name[m] == name))
        return found
