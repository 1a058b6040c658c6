"""The search: climb from several starts, round the coarse prices first, then move by steps."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.demand import Population
from fareplan.calibrated.rules.conditions import broken
from fareplan.calibrated.rules.faults import dominated_pairs
from fareplan.calibrated.rules.ranges import TOLERANCE, Cell, Order
from fareplan.calibrated.search.advantage import an_advantage
from fareplan.calibrated.search.climb import climb, price_scales
from fareplan.calibrated.search.margins import Margin, missed_margins
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.calibrated.search.steps import MOST_TRIALS, curvature, improve, put_back
from fareplan.calibrated.search.subsets import Subsets
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock, OutOfTime

STARTS = 5
_ROUGH_TRIPS, _FINE_TRIPS = 6_000, 80_000  # the sizes of the two samples
_BRIEF_TRIPS, _BRIEF_CLIMBS = 15_000, 2  # for a table of a large log that is only compared with
_FEW_STEPS = 25  # a price with fewer in its range is rounded before the others
_FINALISTS = 6  # under `rules.max_changes`, the sets of prices that get a closer look
_BRIEF_TRIALS = 25  # of whole steps, for a table that is only compared with


class NothingFound(InputError):
    """Every table that was tried breaks a rule on the outcome."""


class Found(NamedTuple):
    plans: tuple[Plan, ...]
    # Under `rules.max_changes`, the best table found for each smaller number of changes.
    with_fewer_changes: dict[int, tuple[Plan, ...]]


def search(
    instance: CalibratedInstance,
    clock: Clock,
    bound: float | None,
    locked: Mapping[Cell, float | None],
    near: Sequence[Plan] | None = None,
    bolder: Found | None = None,
) -> Found:
    """The best table found. `bound` is only for the record of progress.

    With `near` it climbs only from that table. Under `rules.max_changes` the same prices then move.
    `bolder` was found with one rule fewer, and shows which prices are worth moving.
    A table that makes a part idle is searched for again with a margin that keeps the part in use,
    unless the rules or the locks leave no room for that.
    """
    terms, margins = instance.terms, list[Margin]()
    found = _within(margins, instance, clock, bound, locked, near, bolder)
    while True:
        known = len(margins)
        for plans in (found.plans, *found.with_fewer_changes.values()):
            for margin in missed_margins(terms, plans):
                with suppress(InputError):
                    if margin not in margins:
                        Space(terms, locked, (), terms.ties_classes, [*margins, margin])
                        margins.append(margin)
        if len(margins) == known:
            return found
        try:
            found = _within(margins, instance, clock, bound, locked, near, bolder, found.plans)
        except InputError:
            return found


def _within(
    margins: Sequence[Margin],
    instance: CalibratedInstance,
    clock: Clock,
    bound: float | None,
    locked: Mapping[Cell, float | None],
    near: Sequence[Plan] | None,
    bolder: Found | None,
    last: Sequence[Plan] | None = None,
) -> Found:
    """`last` is what was found within fewer margins. It is mended, in case time runs out."""
    terms, strictly = instance.terms, list[Order]()
    while True:
        space = Space(terms, locked, strictly, False, margins)
        tied = Space(terms, locked, strictly, True, margins) if terms.ties_classes else space
        with _blas().limit(limits=1):
            found = _Search(instance, tied, clock, bound, bool(locked))
            if last:
                found.consider(last)
            tables = {None: found.best_prices(near, bolder), **found.with_fewer_changes}
            if tied is not space:
                rounding = _Search(instance, space, clock, bound, bool(locked))
                tables = {k: space.nearest_to(tied, prices) for k, prices in tables.items()}
                tables[None] = rounding.mended(tables[None])
        plans = space.plans(tables[None])
        if not (instance.rules.no_dominated_plan and (pairs := dominated_pairs(plans))):
            return Found(plans, {k: space.plans(t) for k, t in tables.items() if k is not None})
        strictly.append(an_advantage(instance, space, tables[None], locked, strictly, *pairs[0]))


def best_moves(
    instance: CalibratedInstance, plans: Sequence[Plan], believing: Population
) -> tuple[Plan, ...]:
    """Where the prices that this table moves would best be, unrounded and on a small sample."""
    instance = instance.with_rules(max_loss_percent=None)  # which is about other beliefs
    space = Space(instance.terms, {}, (), instance.terms.ties_classes)
    with _blas().limit(limits=1):
        found = _Search(instance, space, Clock(), who=believing)
        return space.plans(found.best_moves(space.vector_of(plans)))


def space_around(
    terms: Terms, locked: Mapping[Cell, float | None], plans: Sequence[Plan] | None
) -> tuple[Space, Numbers]:
    """The tables that a search near this one may reach, and its place among them."""
    space = Space(terms, locked, (), terms.ties_classes)
    prices = space.vector_of(plans) if plans else space.home
    if terms.rules.max_changes is not None:
        moved = np.flatnonzero(np.abs(prices - space.home) > TOLERANCE).tolist()
        with suppress(InputError):
            space = space.with_only(moved, space.home)
    return space, prices


@cache
def _blas() -> ThreadpoolController:
    """To be held to one thread: sums split over threads differ in their last digits."""
    import scipy.optimize  # noqa: F401  (first, since it brings a BLAS of its own)

    return ThreadpoolController()


class _Search:
    def __init__(
        self,
        instance: CalibratedInstance,
        space: Space,
        clock: Clock,
        bound: float | None = None,
        has_locks: bool = False,
        who: Population | None = None,
    ) -> None:
        self._instance, self._space, self._clock, self._bound = instance, space, clock, bound
        self._has_locks, self._most = has_locks, instance.rules.max_changes
        self._everybody = Objective(instance, space, clock, who)
        self._home = space.home if space.keeps_the_orders(space.home) else space.rounded(space.home)
        self._best: tuple[float, Numbers] | None = None  # of the tables that meet every rule
        self._standings: dict[bytes, tuple[float, float]] = {}
        self._profits: dict[bytes, float] = {}
        self.with_fewer_changes: dict[int | None, Numbers] = {}

    @cached_property
    def _fine(self) -> Objective:
        return self._everybody.on_a_sample(_FINE_TRIPS)

    @cached_property
    def _rough(self) -> Objective:
        return self._fine.on_a_sample(_ROUGH_TRIPS)

    def best_prices(self, near: Sequence[Plan] | None, bolder: Found | None) -> Numbers:
        tables = (*bolder.with_fewer_changes.values(), bolder.plans) if bolder else ()
        leads = [] if self._most is None else [*map(self._space.vector_of, tables)]
        with self._clock.paused():
            self._record(self._home)
        try:
            prices = self._find(self._space.vector_of(near) if near else None, leads)
        except OutOfTime:
            if self._best is None:
                raise InputError(
                    "The search was stopped, or reached 'solver.time_limit', before it had found "
                    "a table within the rules."
                ) from None
            return self._best[1]
        with self._clock.paused():
            faults, _ = self._standing(prices)
            if faults and self._best is None:
                raise self._nothing_found(prices)
            if faults and self._best:
                return self._best[1]
            return max((self._home, prices), key=self._standing)

    def best_moves(self, prices: Numbers) -> Numbers:
        space, rough = self._space, self._rough
        rough.align_with(self._everybody, prices)
        has_moved = np.abs(prices - space.home) > TOLERANCE
        low, high = (np.where(has_moved, end, prices) for end in (space.low, space.high))
        return climb(rough, prices, (low, high), price_scales(rough), 1e-6)

    def consider(self, plans: Sequence[Plan]) -> None:
        """The allowed table nearest to this one, if the same changes can make one."""
        prices = self._space.vector_of(plans)
        with self._clock.paused(), suppress(InputError):
            space = self._with_the_changes_of(prices)
            if self._most is None or self._size(prices) <= self._most:
                self._record(space.rounded(prices))

    def mended(self, prices: Numbers) -> Numbers:
        """Rounding may have taken these just outside a condition. A few steps lead back."""
        with self._clock.paused():
            if self._standing(prices)[0]:
                space = self._with_the_changes_of(prices)
                hessian = curvature(self._rough.within(space), prices)
                prices = improve(self._everybody.within(space), prices, hessian, most_trials=0)
            prices = max((self._home, prices), key=self._standing)
            if self._standing(prices)[0]:
                raise self._nothing_found(prices)
            return prices

    def _find(self, near: Numbers | None, leads: Sequence[Numbers]) -> Numbers:
        if near is not None and self._fine is not self._everybody:
            return self._briefly(near)
        space, fine, rough = self._space, self._fine, self._rough
        fine.align_with(self._everybody, self._home)
        rough.align_with(fine, self._home)
        self._scales = price_scales(rough)
        if near is not None:
            same = self._with_the_changes_of(near)
            top = climb(rough, near, (same.low, same.high), self._scales, 1e-6)
            return self._polished(same, top, _BRIEF_TRIALS)
        random = np.random.default_rng(0)
        starts = [self._home, *random.uniform(space.low, space.high, (STARTS - 1, len(self._home)))]
        tops = [
            climb(rough, start, (space.low, space.high), self._scales, 1e-6)
            for start in leads[-1:] or starts
        ]
        top = max(tops, key=fine.merit)
        return (
            self._polished(space, top)
            if self._most is None
            else self._with_few_changes(self._most, top, leads)
        )

    def _briefly(self, prices: Numbers) -> Numbers:
        """From a good table of a large log: a few climbs on a sample, corrected before each.

        The correction holds only nearby, so each climb is followed as far as it truly pays.
        """
        space = self._with_the_changes_of(prices)
        everybody = self._everybody.within(space)
        few = everybody.on_a_sample(_BRIEF_TRIPS)
        scales = price_scales(few)
        for _ in range(_BRIEF_CLIMBS):
            few.align_with(everybody, prices)
            top = climb(few, prices, (space.low, space.high), scales, 1e-6)
            on_the_way = (prices + share * (top - prices) for share in (0, 0.25, 0.5, 1))
            prices = max(on_the_way, key=everybody.merit)
        few.align_with(everybody, prices)
        ends, reach = _with_the_coarse_fixed(space, prices), 0.1 * (space.high - space.low)
        low, high = (np.clip(prices + sign * reach, *ends) for sign in (-1, 1))
        prices = space.rounded(climb(few, prices, (low, high), scales, 1e-6))
        few.match_values(everybody, prices)
        return self.mended(put_back(few, prices))

    def _with_the_changes_of(self, prices: Numbers) -> Space:
        """Under `rules.max_changes`, the tables that move the same prices."""
        return self._space if self._most is None else self._moving(self._moved(prices))

    def _with_few_changes(self, most: int, top: Numbers, leads: Sequence[Numbers]) -> Numbers:
        sizes = self._space.printed_prices()
        subsets = Subsets(self._rough, self._home, self._scales, sizes, self._moved(self._home))
        forced = subsets.size(self._moved(self._home))
        if forced > most and not self._has_locks:
            raise InputError(
                f"The rules cannot all hold: the others already move {forced} of today's prices, "
                f"and 'rules.max_changes' allows {most}. Loosen one of them."
            )
        most = min(max(most, forced), max(subsets.size(self._moved(top)), forced))
        subsets.explore(most, top, {self._moved(each): each for each in leads})
        tables = [self._home]
        for count in range(max(forced, 1), most):
            (best,) = subsets.best(count)
            with suppress(InputError):
                tables.append(self._rounded(self._moving(best.entries), best.prices))
                fewer = max(tables, key=self._standing)
                self.with_fewer_changes |= {} if self._standing(fewer)[0] else {count: fewer}
        finalists = subsets.best(most, _FINALISTS)
        if self._fine is not self._rough:  # whose errors are as large as their differences
            finalists = subsets.climbed_again(finalists, self._fine)
        for each in finalists[: 2 if self._fine is self._everybody else 1]:
            with suppress(InputError):
                tables.append(self._polished(self._moving(each.entries), each.prices))
        return max(tables, key=self._standing)

    def _moved(self, prices: Numbers) -> frozenset[int]:
        """The entries that are not at today's values, or that a rule has taken from them."""
        today = self._space.today
        apart = ~np.isclose(prices, today, 0, 1e-7) | ~np.isclose(self._home, today, 0, 1e-7)
        return frozenset(np.flatnonzero(apart).tolist())

    def _size(self, prices: Numbers) -> int:
        sizes = self._space.printed_prices()
        return sum(sizes[j] for j in self._moved(prices))

    def _moving(self, entries: Collection[int]) -> Space:
        return self._space.with_only(entries, self._home)

    def _polished(self, space: Space, prices: Numbers, most_trials: int = MOST_TRIALS) -> Numbers:
        """From a climb's end on the rough sample to the best allowed table near it."""
        everybody, fine = self._everybody.within(space), self._fine.within(space)
        if self._fine is self._everybody:  # of a large log, this early record would take long
            self._record(space.rounded(prices))
        fine.align_with(everybody, prices)
        prices = self._on_its_steps(fine, prices)
        self._record(prices)
        fine.align_with(everybody, prices)
        hessian = curvature(self._rough.within(space), prices)
        prices = improve(fine, prices, hessian, most_trials)
        self._record(prices)
        fine.match_values(everybody, prices)
        return improve(everybody, put_back(fine, prices), hessian, most_trials=0)

    def _rounded(self, space: Space, prices: Numbers) -> Numbers:
        """`_polished` on the rough sample alone."""
        everybody, rough = self._everybody.within(space), self._rough.within(space)
        rough.align_with(self._fine, prices)
        prices = self._on_its_steps(rough, prices)
        rough.match_values(everybody, prices)
        hessian = curvature(rough, prices)
        prices = improve(rough, prices, hessian, most_trials=_BRIEF_TRIALS)
        return improve(everybody, prices, hessian, most_trials=0)

    def _on_its_steps(self, objective: Objective, prices: Numbers) -> Numbers:
        """The coarse prices are rounded first, and the others make up for that."""
        space = objective.space
        prices = climb(objective, prices, (space.low, space.high), self._scales, 1e-7)
        ends = _with_the_coarse_fixed(space, prices)
        return space.rounded(climb(objective, prices, ends, self._scales, 1e-7))

    def _standing(self, prices: Numbers) -> tuple[float, float]:
        if (key := prices.tobytes()) not in self._standings:
            faults, value = self._everybody.standing(prices)
            self._standings[key] = faults - self._space.missed_by(prices), value
            self._profits[key] = self._everybody.reaction(prices).profit
        return self._standings[key]

    def _record(self, prices: Numbers) -> None:
        faults, value = self._standing(prices)
        if not faults and (self._best is None or value > self._best[0]):
            self._best = value, prices
        self._clock.report(self._best and self._profits[self._best[1].tobytes()], self._bound)

    def _nothing_found(self, nearest: Numbers) -> InputError:
        everybody = self._everybody
        faults = "; and ".join(broken(everybody.conditions, everybody.reaction(nearest), TOLERANCE))
        return NothingFound(
            f"The search found no table that meets all the rules. In the nearest, {faults}. "
            "Loosen that, or the other rules, or raise 'rules.max_price_change_percent'."
        )


def _with_the_coarse_fixed(space: Space, prices: Numbers) -> tuple[Numbers, Numbers]:
    return space.fixing(prices, np.flatnonzero((space.high - space.low) / space.step < _FEW_STEPS))
