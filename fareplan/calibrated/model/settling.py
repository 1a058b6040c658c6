"""Monthly credits and minimums, which are settled month by month and not trip by trip."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fareplan.pricing.billing.trips import Indices, Numbers, dot


@dataclass(frozen=True, eq=False)
class Calendar:
    """The months in which members drove, and how many more each was a member for."""

    month: Indices  # of each trip: its place among those months
    member: Indices  # of each of those months
    idle: Numbers  # the rest are by member
    length: Numbers  # of one of their months, which is not 1 where the window has only part of one
    months: Numbers

    @classmethod
    def of(cls, traveller: Indices, period: Indices, months: Numbers) -> Self:
        periods = int(period.max(initial=0)) + 1
        driven, month = np.unique(traveller * periods + period.astype(np.intp), return_inverse=True)
        busy = np.bincount(driven // periods, minlength=len(months))
        count = np.maximum(months.round(), np.maximum(busy, 1))
        return cls(month, driven // periods, count - busy, months / count, months)

    def mean_in_each_month(self, of_each_trip: Numbers) -> Numbers:
        return np.asarray(np.bincount(self.month, of_each_trip) / np.bincount(self.month))

    def for_each_member(self, of_each_month: Numbers) -> Numbers:
        return np.bincount(self.member, of_each_month, len(self.months)).astype(float)


class Settled:
    """A month costs the more of its fares less the credit, and the minimum."""

    def __init__(
        self,
        calendar: Calendar,
        fares: Numbers,
        credit: Numbers | float,
        minimum: Numbers | float,
        minimum_when_idle: float,
    ) -> None:
        self._calendar, length = calendar, calendar.length[calendar.member]
        owed = np.bincount(calendar.month, fares, len(length)) - credit * length
        self._is_above = owed > minimum * length
        driven = calendar.for_each_member(np.maximum(owed, minimum * length))
        self._bill = (
            driven + calendar.idle * calendar.length * minimum_when_idle
        ) / calendar.months

    def spread_over(self, by_trip_type: Numbers) -> Numbers:
        """The mean bill, in proportion to the fares of each trip type, or evenly without any."""
        return self._bill * _shares(by_trip_type)

    def weights(
        self, weights: Numbers, by_trip_type: Numbers
    ) -> tuple[Numbers, Numbers, dict[str, float]]:
        """The transpose of `spread_over`.

        Weights on its result become weights on the fares by trip type, further ones on single
        trips, and the quantities of the credit and the minimum.
        """
        calendar, fares = self._calendar, by_trip_type.sum(axis=0)
        mean = (weights * _shares(by_trip_type)).sum(axis=0)
        ratio = np.divide(self._bill, fares, out=np.zeros_like(fares), where=fares > 0)
        on_months = (mean / calendar.months)[calendar.member] * self._is_above
        above = dot(on_months, calendar.length[calendar.member])
        own = {"monthly_credit": -above, "monthly_minimum": float(mean.sum()) - above}
        return ratio * (weights - mean), on_months[calendar.month], own


def _shares(by_trip_type: Numbers) -> Numbers:
    total, even = by_trip_type.sum(axis=0), np.full(by_trip_type.shape, 1 / len(by_trip_type))
    return np.asarray(np.divide(by_trip_type, total, out=even, where=total > 0))
