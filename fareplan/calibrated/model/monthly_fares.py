"""What a plan would bill the members for their logged trips, less its registration fee.

Monthly totals are by cell.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fareplan.calibrated.model.cells import Cells
from fareplan.calibrated.model.settling import Calendar, Settled
from fareplan.cores import for_each
from fareplan.errors import InputError
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.billing.trips import Indices, Numbers
from fareplan.pricing.plans.plan import Plan


@dataclass(frozen=True, eq=False)
class Block:
    """Members who follow each other, and their trips."""

    rows: slice  # of their trips, among everybody's
    cells: Cells
    months: Numbers
    period: Indices | None

    def monthly(self, of_each_trip: Numbers) -> Numbers:
        cells = self.cells
        totals = np.bincount(cells.of_each_trip, of_each_trip, math.prod(cells.shape))
        return totals.reshape(cells.shape) / cells.by_column(self.months)

    def for_each_trip(self, of_monthly_totals: Numbers) -> Numbers:
        """The transpose of `monthly`: weights on its totals, as weights on single trips."""
        weights = of_monthly_totals / self.cells.by_column(self.months)
        return np.asarray(weights.ravel()[self.cells.of_each_trip])

    @cached_property
    def calendar(self) -> Calendar:
        if self.period is None:
            raise InputError(
                "A monthly credit or minimum needs each trip's month, and this run does not hold "
                "that. Score the table on a new run."
            )
        return Calendar.of(self.cells.traveller, self.period, self.months)


def joined(of_each_block: Sequence[Numbers]) -> Numbers:
    return of_each_block[0] if len(of_each_block) == 1 else np.concatenate(of_each_block, axis=1)


def monthly_fares(blocks: Sequence[Block], plan: Plan) -> Numbers:
    """`Billing.monthly`, without holding every trip's fare."""
    return joined(for_each(lambda block: _BlockBilling(block, plan).monthly, blocks))


class Billing:
    def __init__(self, blocks: Sequence[Block], plan: Plan) -> None:
        self._parts = for_each(lambda block: _BlockBilling(block, plan), blocks)

    @property
    def monthly(self) -> Numbers:
        return joined([part.monthly for part in self._parts])

    @property
    def before_settling(self) -> Numbers:
        """Without a monthly credit or minimum."""
        return joined([part.before_settling for part in self._parts])

    def monthly_total(self, of_each_trip: Callable[[Fares], Numbers]) -> Numbers:
        return joined(for_each(lambda it: it.block.monthly(of_each_trip(it.fares)), self._parts))

    def quantities(self, weights: Numbers) -> dict[str, float]:
        """Of each price in `monthly`, summed with these weights."""
        found: dict[str, float] = defaultdict(float)
        ends = np.cumsum([part.block.cells.shape[1] for part in self._parts])
        parts = list(zip(self._parts, np.split(weights, ends[:-1], axis=1), strict=True))
        for own in for_each(lambda it: it[0].quantities(it[1]), parts):
            for name, quantity in own.items():
                found[name] += quantity
        return dict(found)


class _BlockBilling:
    def __init__(self, block: Block, plan: Plan) -> None:
        self.block, self.fares = block, Fares(plan, block.cells.trips)
        self.monthly = self.before_settling = block.monthly(self.fares.total)
        self._settled = None
        if plan.monthly_credit is not None or plan.monthly_minimum is not None:
            credit, minimum = plan.monthly_credit or 0, plan.monthly_minimum or 0
            self._settled = Settled(block.calendar, self.fares.total, credit, minimum, minimum)
            self.monthly = self._settled.spread_over(self.before_settling, block.cells)

    def quantities(self, weights: Numbers) -> dict[str, float]:
        if self._settled is None:
            return self.fares.quantities(self.block.for_each_trip(weights))
        on_totals, on_trips, own = self._settled.weights(
            weights, self.before_settling, self.block.cells
        )
        return self.fares.quantities(self.block.for_each_trip(on_totals) + on_trips) | own
