"""The search: climb from several starts, round the coarse prices first, then move by steps."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from fareplan.calibrated.conditions import conditions_of
from fareplan.calibrated.faults import dominated_pairs
from fareplan.calibrated.instance import CalibratedInstance
from fareplan.calibrated.ranges import Cell, Order
from fareplan.calibrated.search.climb import climb, price_scales
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.calibrated.search.steps import curvature, improve, put_back
from fareplan.errors import InputError
from fareplan.pricing.clock import Clock, OutOfTime
from fareplan.pricing.parts import kind_of, unit
from fareplan.pricing.plan import Plan, plan_names
from fareplan.pricing.trips import Numbers

STARTS = 5
_ROUGH_TRIPS, _FINE_TRIPS = 6_000, 80_000  # the sizes of the two samples
_FEW_STEPS = 25  # a price with fewer in its range is rounded before the others


def search(
    instance: CalibratedInstance, clock: Clock, bound: float, locked: Mapping[Cell, float | None]
) -> tuple[Plan, ...]:
    """The best table found. `bound` is only for the record of progress."""
    import scipy.optimize  # noqa: F401  (before the thread limit is set, which must see its BLAS)

    has_classes = any(plan.vehicles for plan in instance.current_plans)
    is_tied = has_classes and not instance.terms.vehicles_apart
    strictly: list[Order] = []
    while True:
        space = Space(instance.terms, locked, strictly)
        tied = Space(instance.terms, locked, strictly, classes_together=True) if is_tied else space
        with threadpool_limits(1):  # sums split over threads differ in their last digits
            prices = _Search(instance, tied, clock, bound).best_prices()
            if tied is not space:
                prices = _Search(instance, space, clock, bound).mended(
                    space.nearest_to(tied, prices)
                )
        plans = space.plans(prices)
        if not (instance.rules.no_dominated_plan and (pairs := dominated_pairs(plans))):
            return plans
        strictly.append(_an_advantage(instance, space, prices, locked, strictly, *pairs[0]))


class _Search:
    def __init__(self, instance: CalibratedInstance, space: Space, clock: Clock, bound: float):
        self._space, self._clock, self._bound = space, clock, bound
        conditions = list(conditions_of(instance))
        self._everybody = Objective(space, instance.population, conditions, clock)
        self._best: tuple[float, Numbers] | None = None  # of the tables that meet every rule

    def best_prices(self) -> Numbers:
        return self._ending_with(self._find)

    def mended(self, prices: Numbers) -> Numbers:
        """Rounding may have taken these just outside a condition. A few steps lead back."""
        everybody = self._everybody

        def mend(_: Numbers) -> Numbers:
            with self._clock.paused():
                if not everybody.standing(prices)[0]:
                    return prices
                hessian = curvature(everybody.on_a_sample(_ROUGH_TRIPS), prices)
                return improve(everybody, prices, hessian, until_allowed=True)

        return self._ending_with(mend, reports=False)

    def _ending_with(self, find: Callable[[Numbers], Numbers], reports: bool = True) -> Numbers:
        """What it finds, or a better table that was met on the way."""
        space, everybody = self._space, self._everybody
        home = space.home if space.keeps_the_orders(space.home) else space.rounded(space.home)
        with self._clock.paused():
            self._record(home, reports)
        try:
            prices = find(home)
        except OutOfTime:
            if self._best is None:
                raise InputError(
                    "The search was stopped, or reached 'solver.time_limit', before it had found "
                    "a table within the rules."
                ) from None
            return self._best[1]
        with self._clock.paused():
            faults, _ = everybody.standing(prices)
            if faults and self._best is None:
                raise self._nothing_found(prices)
            if faults and self._best:
                return self._best[1]
            return max((home, prices), key=everybody.standing)

    def _find(self, home: Numbers) -> Numbers:
        space, everybody = self._space, self._everybody
        fine = everybody.on_a_sample(_FINE_TRIPS)
        rough = fine.on_a_sample(_ROUGH_TRIPS)
        fine.align_with(everybody, home)
        rough.align_with(fine, home)
        ends, scales = (space.low, space.high), price_scales(rough)
        random = np.random.default_rng(0)
        starts = [home, *random.uniform(space.low, space.high, (STARTS - 1, len(home)))]
        tops = [climb(rough, start, ends, scales, 1e-6) for start in starts]
        prices = max(tops, key=lambda top: _merit(fine.values(top, smooth=True)))
        self._record(space.rounded(prices))

        fine.align_with(everybody, prices)
        prices = climb(fine, prices, ends, scales, 1e-7)
        coarse = np.flatnonzero((space.high - space.low) / space.step < _FEW_STEPS)
        prices = climb(fine, prices, space.fixing(prices, coarse), scales, 1e-7)
        prices = space.rounded(prices)
        self._record(prices)

        fine.align_with(everybody, prices)
        hessian = curvature(rough, prices)
        prices = improve(fine, prices, hessian)
        self._record(prices)
        fine.align_with(everybody, prices)
        return improve(everybody, put_back(fine, prices), hessian, until_allowed=True)

    def _record(self, prices: Numbers, reports: bool = True) -> None:
        faults, profit = self._everybody.standing(prices)
        if not faults and (self._best is None or profit > self._best[0]):
            self._best = profit, prices
        if reports:
            self._clock.report(self._best and self._best[0] * self._everybody.money, self._bound)

    def _nothing_found(self, nearest: Numbers) -> InputError:
        reaction, conditions = self._everybody.reaction(nearest), self._everybody.conditions
        faults = "; and ".join(
            rule.fault(reaction) for rule in conditions if rule.room(reaction) < 0
        )
        return InputError(
            f"The search found no table that meets all the rules. In the nearest, {faults}. "
            "Loosen that, or the other rules, or raise 'rules.max_price_change_percent'."
        )


def _merit(values: Numbers) -> float:
    """Of a climb's end, which may miss a condition by a little."""
    return float(values[0] + 2 * np.minimum(values[1:], 0).sum())


def _an_advantage(
    instance: CalibratedInstance,
    space: Space,
    prices: Numbers,
    locked: Mapping[Cell, float | None],
    strictly: list[Order],
    worse: int,
    better: int,
) -> Order:
    """A price in which a dominated plan can undercut the other: the one that is nearest to it."""
    fees = [
        cell
        for cell in space.entry_of
        if (part := space.price_of(cell).part).is_fee and not part.is_credit
    ]
    orders = [
        Order(one, other, "rules.no_dominated_plan")
        for one in fees
        for other in fees
        if (one[0], other[0]) == (worse, better) and kind_of(one[1]) == kind_of(other[1])
    ]

    def distance(order: Order) -> float:
        cells = (order.lower, order.higher)
        own, rival = (prices[space.entry_of[cell]] * unit(cell[1]) for cell in cells)
        return float((own - rival) / (own + rival or 1))

    for order in sorted(orders, key=distance):
        with suppress(InputError):
            if order not in strictly:
                Space(instance.terms, locked, [*strictly, order])
                return order
    names = plan_names(instance.current_plans)
    raise InputError(
        f"The rules cannot all hold: 'rules.no_dominated_plan' needs {names[worse]} to beat "
        f"{names[better]} on some price, and the other rules leave none. Loosen one of them."
    )
