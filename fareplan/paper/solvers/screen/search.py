"""Best-first branch and bound over groups of tables.

A group is priced at a reference table and bounded; the candidates that cannot be in a better table
leave it. If few tables are left they are listed, bounded one by one and queued for SCIP.
Otherwise the group is split. Only the time limit depends on the clock, so the same instance
gives the same answer.
"""

import heapq
import itertools
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Floats, Indices
from fareplan.paper.solvers.feasibility import Chain, first_table
from fareplan.paper.solvers.result import Found, crude_bound
from fareplan.paper.solvers.screen.box_groups import BoxGroup, refine, whole_grid
from fareplan.paper.solvers.screen.chains import Chains
from fareplan.paper.solvers.screen.domination import undominated, without_dominated
from fareplan.paper.solvers.screen.group_bounds import (
    Envelope,
    halves,
    highest_shares,
    priced_profit,
)
from fareplan.paper.solvers.screen.nest_bound import NestBound
from fareplan.paper.solvers.screen.reference import Priced, Reference
from fareplan.paper.solvers.screen.shortlist import Shortlist
from fareplan.paper.solvers.screen.start import blocks, climb, climb_by_levels
from fareplan.paper.solvers.screen.table_bounds import plan_bounds, table_bounds
from fareplan.pricing.solving.clock import Clock, OutOfTime
from fareplan.pricing.solving.solution import SolverOptions

_BOXES_ABOVE = 20_000  # candidates; more are not listed
_MOST_ROUNDED = 20_000  # candidates whose trips are worth rounding down one by one
_MOST_LISTED = 4_000  # tables; a group with more is cheaper to split
_ROUNDING_MATTERS = 0.03  # of the profit
_SHRUNK = 0.85  # a group that filtering cuts to this share of its size is bounded again


@dataclass(frozen=True)
class _Group:
    lists: list[Indices]  # the ascending candidates of each position in the chain
    kinds: tuple[int, ...]  # the kinds of place of the first positions; the others are undecided
    reference: Floats  # (attribute, position)
    nest: NestBound | None = None  # handed down from the first group that listed these candidates


@dataclass(frozen=True)
class _Queue:
    """Single tables that wait for SCIP, the most promising first."""

    chains: Indices  # (position, table)
    bounds: Floats
    kinds: tuple[int, ...]


@dataclass(frozen=True)
class _Narrowed:
    """A group that filtering no longer shrinks much."""

    bound: float
    chains: Chains
    through: list[Floats]  # the bound on the tables that hold each candidate
    priced: Priced
    looseness: Floats

    @property
    def starts(self) -> Indices:
        """Where each position's candidates begin in `priced`."""
        return np.cumsum([0, *map(len, self.chains.numbers[:-1])])


def screen(candidates: Candidates, options: SolverOptions, clock: Clock) -> Found:
    return _Search(candidates, options, clock).run(options.best_menus)


class _Search:
    def __init__(self, candidates: Candidates, options: SolverOptions, clock: Clock) -> None:
        self.candidates, self.clock = candidates, clock
        self.economics = Economics(candidates.instance)
        self.shortlist = Shortlist(self.economics, candidates, options, clock)
        self.open: list[tuple[float, int, BoxGroup | _Group | _Queue]] = []
        self.arrival = itertools.count()
        # The best estimates that SCIP has been asked about. A table that beats one jumps the queue.
        self.best_relaxed = self.best_queued = -np.inf
        self.rounding_matters = False

    def run(self, wanted: int) -> Found:
        shortlist = self.shortlist
        start = first_table(self.candidates, self.clock.remaining)
        bound = crude_bound(self.economics, self.candidates)  # on all that is still open
        try:
            self._plant(start, bound, wanted)
            while True:
                bound = -self.open[0][0] if self.open else -np.inf
                self.clock.report(shortlist.tables[0].profit, max(bound, shortlist.bound))
                self.clock.check()
                promising = bound > shortlist.threshold
                if shortlist.retry(only_if_due=promising):
                    continue
                if not promising:
                    return Found(shortlist.tables, max(bound, shortlist.bound), complete=True)
                item = heapq.heappop(self.open)[2]
                if isinstance(item, _Queue):
                    self._settle_first(item)
                elif isinstance(item, BoxGroup):
                    self._refine(item, bound)
                else:
                    self._explore(item, bound)
        except OutOfTime:
            return Found(shortlist.tables, max(bound, shortlist.bound), complete=False)

    def _plant(self, start: Chain, bound: float, wanted: int) -> None:
        economics, candidates = self.economics, self.candidates
        if is_large := candidates.size > _BOXES_ABOVE:
            starts = climb_by_levels(economics, candidates, start, wanted, self.clock)
        else:
            starts = [climb(economics, candidates, start, self.clock)]
        for chain in starts:
            self.shortlist.settle(chain)
        self.clock.report(self.shortlist.tables[0].profit, bound)
        table = candidates.values(np.array(starts[0].numbers))
        self.best_relaxed = Reference.at(economics, table).relaxed_profit
        # With very few trips the LP is far from the truth, and a cruder bound that rounds helps.
        profit = self.shortlist.tables[0].profit
        self.rounding_matters = abs(self.best_relaxed - profit) >= _ROUNDING_MATTERS * profit
        if is_large:
            for group in whole_grid(candidates, table):
                self._push(bound, group)
        else:
            anything = _union([candidates.of_kind(kind) for kind in set(candidates.kinds)])
            self._push(bound, _Group([anything] * len(start.numbers), (), table))

    def _refine(self, group: BoxGroup, bound: float) -> None:
        if group.is_to_be_listed(_BOXES_ABOVE):
            listed = _Group([boxes.numbers() for boxes in group.lists], (), group.reference)
            self._explore(self._with_kinds(listed, group.kinds), bound)
        else:
            for part in refine(self.economics, self.shortlist, self.clock, group, bound):
                self._push(*part)

    def _push(self, bound: float, item: BoxGroup | _Group | _Queue) -> None:
        heapq.heappush(self.open, (-float(bound), -next(self.arrival), item))

    def _explore(self, group: _Group, bound: float) -> None:
        undecided = Counter(self.candidates.kinds) - Counter(group.kinds)
        if len(undecided) == 1:
            group = self._with_kinds(group, tuple(undecided.elements()))
        lists = without_dominated(self.candidates, group.lists)
        if not all(map(len, lists)):
            return
        reference = Reference.at(self.economics, group.reference, self.shortlist.slack(bound))
        nest = group.nest
        if nest is None and self.economics.instance.nest_scale < 1:
            nest = NestBound.of(self.economics, self.candidates, _union(lists), reference)
        narrowed = self._narrow(lists, reference, nest, bound)
        if narrowed is None:
            return
        best_places = narrowed.starts + narrowed.chains.best()
        best = np.concatenate(narrowed.chains.numbers)[best_places]
        group = _Group(narrowed.chains.numbers, group.kinds, self.candidates.values(best), nest)
        if len(undecided) > 1:
            for kind in undecided:
                self._push(narrowed.bound, self._with_kinds(group, (kind,)))
            return
        own = narrowed.priced.take(best_places[:, None])
        self._try(best, group.kinds, priced_profit(self.economics, own, reference.rent)[0])
        if listed := narrowed.chains.above(self.shortlist.threshold, _MOST_LISTED):
            picks, bound_on_the_rest = listed
            self.shortlist.set_aside(bound_on_the_rest)
            places = picks + narrowed.starts[:, None]
            bounds = priced_profit(self.economics, narrowed.priced.take(places), reference.rent)
            hopeful = places[:, self.shortlist.worth_keeping(bounds)]
            self._enqueue(np.concatenate(group.lists)[hopeful], group.kinds, narrowed.bound)
        else:
            self._split(group, narrowed)

    def _with_kinds(self, group: _Group, kinds: tuple[int, ...]) -> _Group:
        """The group with its next positions given to places of these kinds."""
        lists = list(group.lists)
        if len(set(self.candidates.kinds)) > 1:
            for position, kind in enumerate(kinds, start=len(group.kinds)):
                lists[position] = lists[position][self.candidates.allows(kind, lists[position])]
        return replace(group, lists=lists, kinds=group.kinds + kinds)

    def _narrow(
        self, lists: list[Indices], reference: Reference, nest: NestBound | None, bound: float
    ) -> _Narrowed | None:
        """Drop candidates while that tightens the bound. None if no good table is left."""
        priced = self._price(lists, reference)
        while True:
            sizes = [len(numbers) for numbers in lists]
            self.clock.check()
            linear = Envelope(self.economics, priced.utility, priced.takings, sizes, reference.rent)
            rows = linear.scores()
            if nest:
                nested = nest.scores(lists, priced.utility, reference.utility)
                rows = np.vstack([rows, nested, (rows[0] + nested) / 2])
            rows += priced.allowance
            if self.rounding_matters and sum(sizes) <= _MOST_ROUNDED:
                shares = highest_shares(self.economics, priced.utility, sizes)
                plans = self.candidates.values(np.concatenate(lists))
                rows = np.vstack([rows, plan_bounds(self.economics, plans, shares)])
            scores = np.split(rows, np.cumsum(sizes[:-1]), axis=1)
            chains = Chains.of(lists, [self.candidates.successor(n) for n in lists], scores)
            through = chains.through()
            bound = min(bound, *(bounds.max() for bounds in through))
            if bound <= self.shortlist.threshold:
                self.shortlist.set_aside(bound)
                return None
            keep = [self.shortlist.worth_keeping(bounds) for bounds in through]
            kept = np.flatnonzero(np.concatenate(keep))
            if len(kept) > _SHRUNK * sum(sizes):
                return _Narrowed(bound, chains, through, priced, linear.looseness)
            lists = [numbers[mask] for numbers, mask in zip(lists, keep, strict=True)]
            priced = priced.take(kept)

    def _price(self, lists: list[Indices], reference: Reference) -> Priced:
        economics, parts = self.economics, []
        distinct = lists if reference.is_ample else [_union(lists)]
        for position, numbers in enumerate(distinct):
            for block in blocks(len(numbers), economics.demand.size):
                self.clock.check()
                values = self.candidates.values(numbers[block])
                if reference.is_ample:
                    parts.append(Priced.like(economics, reference, position, values))
                else:
                    parts.append(Priced.each_at_its_own(economics, reference, values))
        priced = Priced.joined(parts)
        if reference.is_ample:
            return priced
        return priced.take(np.searchsorted(distinct[0], np.concatenate(lists)))

    def _try(self, chain: Indices, kinds: tuple[int, ...], bound: float) -> None:
        """Settle a group's most promising table at once if it looks like the best so far."""
        if not undominated(self.candidates, chain[:, None]).size:
            return
        table, has_enough = self.candidates.values(chain), self.shortlist.threshold > -np.inf
        if has_enough and bound <= self.best_relaxed:
            return
        relaxed = Reference.at(self.economics, table).relaxed_profit
        if has_enough and relaxed <= self.best_relaxed:
            return
        self.best_relaxed = max(relaxed, self.best_relaxed)
        self.shortlist.settle(Chain(tuple(chain.tolist()), kinds))

    def _enqueue(self, chains: Indices, kinds: tuple[int, ...], bound: float) -> None:
        chains = undominated(self.candidates, chains)
        bounds = np.empty(chains.shape[1])
        for block in blocks(len(bounds), self.economics.demand.size * len(chains)):
            self.clock.check()
            values = self.candidates.values(chains[:, block])
            bounds[block] = table_bounds(self.economics, values, self.shortlist.threshold)
        hopeful = np.flatnonzero(self.shortlist.worth_keeping(bounds))
        if not len(hopeful):
            return
        order = hopeful[np.argsort(-bounds[hopeful], kind="stable")]
        queue = _Queue(chains[:, order], np.minimum(bounds[order], bound), kinds)
        if queue.bounds[0] > self.best_queued:
            self.best_queued = queue.bounds[0]
            self._settle_first(queue)
        else:
            self._push(queue.bounds[0], queue)

    def _settle_first(self, queue: _Queue) -> None:
        chain = Chain(tuple(queue.chains[:, 0].tolist()), queue.kinds)
        self.shortlist.settle(chain, float(queue.bounds[0]))
        if len(queue.bounds) > 1:
            rest = replace(queue, chains=queue.chains[:, 1:], bounds=queue.bounds[1:])
            self._push(rest.bounds[0], rest)

    def _split(self, group: _Group, narrowed: _Narrowed) -> None:
        utilities = np.split(narrowed.priced.utility, narrowed.starts[1:], axis=1)
        position, parts = halves(narrowed.looseness, utilities)
        numbers, bounds = group.lists[position], narrowed.through[position]
        for half in parts:
            lists = [*group.lists[:position], numbers[half], *group.lists[position + 1 :]]
            reference = group.reference.copy()
            reference[:, position] = self.candidates.values(numbers[half][bounds[half].argmax()])
            bound = min(narrowed.bound, bounds[half].max())
            self._push(bound, replace(group, lists=lists, reference=reference))


def _union(lists: list[Indices]) -> Indices:
    if all(numbers is lists[0] for numbers in lists):
        return lists[0]
    # A stable sort merges the ascending runs, where np.unique would start afresh.
    merged = np.sort(np.concatenate(lists), kind="stable")
    return merged[np.diff(merged, prepend=-1) > 0]
