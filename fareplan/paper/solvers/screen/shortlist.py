"""The best tables so far, each one settled by SCIP, and a bound on all that were set aside."""

import math
from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Floats, Mask
from fareplan.paper.solvers.feasibility import Chain
from fareplan.paper.solvers.fixed_table import LEAST_SECONDS, Served, TableModel
from fareplan.paper.solvers.screen.table_bounds import table_bounds
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.solution import PROFIT_TOLERANCE, Allocation, SolverOptions

# When capacity binds, one table's MILP can outlast any limit. So SCIP gets a budget of nodes, and
# a table that exhausts it is tried again, with a larger one, after as much work on other tables.
_FIRST_NODES = 500
_GROWTH = 3
_SLACK_SHARE = 0.3


@dataclass(frozen=True)
class _Attempt:
    chain: Chain
    bound: float
    nodes: int = _FIRST_NODES
    model: TableModel | None = None  # kept from the second try on, so that SCIP can go on


class Shortlist:
    def __init__(
        self, economics: Economics, candidates: Candidates, options: SolverOptions, clock: Clock
    ) -> None:
        self._economics, self._candidates, self._clock = economics, candidates, clock
        self._length = options.best_menus
        self._gap = options.gap * 0.999  # so that rounding cannot carry the proof past the gap
        self._seen: set[tuple[int, ...]] = set()
        self._unfinished: list[_Attempt] = []
        self._nodes_since_retry = 0
        self._bound_set_aside = -math.inf
        self.tables: list[Allocation] = []
        self.threshold = -math.inf  # a table whose bound is no higher than this is of no interest

    @property
    def bound(self) -> float:
        """On every table that was settled, tried or set aside."""
        return max([self._bound_set_aside, *(attempt.bound for attempt in self._unfinished)])

    def slack(self, bound: float) -> float:
        """What a quicker bound may give away on a group that is still so far from the threshold."""
        return _SLACK_SHARE * (bound - max(self.threshold, 0))

    def worth_keeping(self, bounds: Floats) -> Mask:
        """Which of these beat the threshold. The others are set aside for good."""
        keep = bounds > self.threshold
        self.set_aside(bounds.max(initial=-np.inf, where=~keep))
        return keep

    def set_aside(self, bound: float) -> None:
        self._bound_set_aside = max(self._bound_set_aside, float(bound))

    def settle(self, chain: Chain, bound: float | None = None) -> None:
        """Let SCIP find the table's profit, unless it has been asked or the table cannot matter."""
        if chain.numbers in self._seen:
            return
        self._seen.add(chain.numbers)
        if bound is None:
            values = self._candidates.values(np.array(chain.numbers)[:, None])
            bound = float(table_bounds(self._economics, values, self.threshold)[0])
        self._nodes_since_retry += _FIRST_NODES
        self._attempt(_Attempt(chain, bound))

    def retry(self, *, only_if_due: bool) -> bool:
        """Give the most promising unfinished table more nodes. False if there was none to try."""
        attempt = max(self._unfinished, key=lambda attempt: attempt.bound, default=None)
        if attempt is None or (only_if_due and self._nodes_since_retry < attempt.nodes):
            return False
        self._unfinished.remove(attempt)
        self._nodes_since_retry = 0
        self._attempt(attempt)
        return True

    def _attempt(self, attempt: _Attempt) -> None:
        bound, model = attempt.bound, attempt.model
        if bound > self.threshold:
            is_new = model is None
            if model is None:
                plans = self._candidates.table(attempt.chain.numbers, attempt.chain.kinds)
                model = TableModel(self._economics, plans, self._clock)
            model.clock = self._clock.part()
            if not self.tables and self._clock.remaining < LEAST_SECONDS:
                model.clock = Clock(LEAST_SECONDS)
            must_beat = self.threshold if math.isfinite(self.threshold) else None
            if attempt.nodes == _FIRST_NODES and model.is_crowded:
                served = self._look_at(model, must_beat)
            else:
                if is_new and attempt.nodes > _FIRST_NODES:
                    model.polish(self._gap)
                served = model.solve(self._gap, attempt.nodes, must_beat)
            bound = min(bound, served.bound)
            self._add(served.allocation)
            if not served.finished:
                kept = model if attempt.nodes > _FIRST_NODES else None
                self._unfinished.append(
                    _Attempt(attempt.chain, bound, attempt.nodes * _GROWTH, kept)
                )
                return
        self.set_aside(bound)

    def _look_at(self, model: TableModel, must_beat: float | None) -> Served:
        """Most crowded tables end at SCIP's root. For the others, polishing pays before a tree."""
        if self.tables and (served := model.solve(self._gap, 1, must_beat)).finished:
            return served
        model.polish(self._gap, thorough=False)
        return model.solve(self._gap, 1, must_beat)

    def _add(self, allocation: Allocation) -> None:
        def plans(table: Allocation) -> list[tuple[float, ...]]:
            return sorted(plan.values for plan in table.plans)

        earlier = [table for table in self.tables if plans(table) == plans(allocation)]
        others = [table for table in self.tables if table not in earlier]
        tables = [*others, max([*earlier, allocation], key=lambda table: table.profit)]
        # Of tables that tie, the one with the lowest values comes first.
        self.tables = sorted(tables, key=lambda m: (-round(m.profit, 6), plans(m)))[: self._length]
        if len(self.tables) == self._length:
            last = self.tables[-1].profit
            self.threshold = last * (1 + max(self._gap, 1e-12)) + PROFIT_TOLERANCE / 2
