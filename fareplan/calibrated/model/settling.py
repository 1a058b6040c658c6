"""Monthly credits and minimums, which are settled month by month and not trip by trip."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fareplan.calibrated.model.cells import Cells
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

    def spread_over(self, fares: Numbers, cells: Cells) -> Numbers:
        """The mean bill, in proportion to the fares of a member's cells, or evenly without any."""
        return cells.spread(self._bill) * _shares(fares, cells)

    def weights(
        self, weights: Numbers, fares: Numbers, cells: Cells
    ) -> tuple[Numbers, Numbers, dict[str, float]]:
        """The transpose of `spread_over`.

        Weights on its result become weights on the cells' fares, further ones on single trips, and
        the quantities of the credit and the minimum.
        """
        calendar, total = self._calendar, cells.total(fares)
        mean = cells.total(weights * _shares(fares, cells))
        ratio = np.divide(self._bill, total, out=np.zeros_like(total), where=total > 0)
        on_months = (mean / calendar.months)[calendar.member] * self._is_above
        above = dot(on_months, calendar.length[calendar.member])
        own = {"monthly_credit": -above, "monthly_minimum": float(mean.sum()) - above}
        return cells.spread(ratio) * (weights - cells.spread(mean)), on_months[calendar.month], own


def _shares(fares: Numbers, cells: Cells) -> Numbers:
    total, each = cells.spread(cells.total(fares)), np.ones_like(fares)
    even = each / cells.spread(cells.total(each))
    return np.asarray(np.divide(fares, total, out=even, where=total > 0))
