"""The MILP of one given menu: with the shares known, eqs. 1, 8-10, 15, 16, 23 and 24 remain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, quicksum

from fareplan.paper.solvers.economics import Economics, Mask
from fareplan.paper.solvers.scip import new_model, optimise
from fareplan.pricing.clock import Clock
from fareplan.pricing.instance import MEMBER_ROUNDING
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import Allocation

# Even past a deadline there must be an answer, so the first menu always gets this long.
LEAST_SECONDS = 0.5
_QUICK_NODES, _POLISH_NODES, _POLISH_ROUNDS = 50, 60, 3


@dataclass(frozen=True)
class Served:
    """The best allocation that SCIP found for a menu, and its bound on any other."""

    allocation: Allocation
    bound: float
    finished: bool  # False if the limit on nodes or time came first


def serve_menu(
    economics: Economics,
    plans: Sequence[Plan],
    *,
    gap: float,
    seconds: float = math.inf,
    nodes: int = -1,
    must_beat: float | None = None,
) -> Served:
    """Decide whole trips and members."""
    menu = MenuModel(economics, plans, Clock(seconds))
    for count in menu.members.values():
        # This finds a good allocation sooner, but makes a proof slower.
        menu.model.chgVarBranchPriority(count, 1)
    served = menu.solve(gap, _QUICK_NODES, must_beat)
    if served.finished:
        return served
    menu.polish(gap)
    return menu.solve(gap, nodes, must_beat)


class MenuModel:
    def __init__(self, economics: Economics, plans: Sequence[Plan], clock: Clock) -> None:
        self.plans, self.clock = tuple(plans), clock
        values = np.array([plan.values for plan in plans]).T
        self.most = economics.most_trips(economics.shares(economics.utility(values)))  # eq. 8
        self.trip_margin = economics.trip_margin(values)
        self.member_margin = economics.member_margin(values)
        segments, types, places = (range(size) for size in self.most.shape)

        model = self.model = new_model("fixed menu")
        model.setMaximize()  # eq. 1 is in the variables' `obj`
        # These models mostly close at the root, where the costly heuristics only add time.
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        trips = self.trips = {
            key: model.addVar(vtype="I", ub=self.most[key], obj=self.trip_margin[key])
            for key in product(segments, types, places)
        }
        self.members = {
            (g, p): model.addVar(vtype="I", ub=economics.customers[g], obj=self.member_margin[p])
            for g, p in product(segments, places)
        }
        for t in types:
            totals = [model.addVar(vtype="I", ub=self.most[:, t, p].sum()) for p in places]
            model.addCons(quicksum(totals) <= economics.capacity[t])  # eq. 9
            for p, total in enumerate(totals):
                model.addCons(quicksum(trips[g, t, p] for g in segments) == total)
                for g, fair_share in enumerate(economics.fair_share[:, t].tolist()):
                    model.addCons(trips[g, t, p] <= fair_share * total)  # eq. 10
        for (g, p), count in self.members.items():
            own = model.addVar(vtype="I", ub=self.most[g, :, p].sum())
            model.addCons(quicksum(trips[g, t, p] for t in types) == own)
            implied = float(economics.members_per_trip[g]) * own
            # Two rows, not one ranged row: SCIP 10's presolve can round such a row wrongly.
            model.addCons(count <= implied)  # eq. 15
            model.addCons(count >= implied - MEMBER_ROUNDING)  # eq. 16
        self.variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
        self.best = [0.0] * len(self.variables)  # serving nobody is always feasible

    def solve(self, gap: float, nodes: int, must_beat: float | None = None) -> Served:
        """Go on where the last call stopped, until there have been so many nodes in all.

        SCIP stops early once `must_beat` is out of reach.
        """
        model = self.model
        if model.getStage() == SCIP_STAGE.PROBLEM:
            start = model.createSol()
            for variable, value in zip(self.variables, self.best, strict=True):
                start[variable] = value
            model.addSol(start)
        model.setParam("limits/totalnodes", nodes)
        model.resetParam("limits/dual")
        if must_beat is not None:
            model.setParam("limits/dual", must_beat)
        optimise(model, model.getSolvingTime() + self.clock.remaining, gap, self._stop_if_asked)

        if model.getNSols():
            self.best = [round(model.getVal(variable)) for variable in self.variables]
        served, joined, _ = np.split(self.best, np.cumsum([len(self.trips), len(self.members)]))
        served, joined = served.reshape(self.most.shape), joined.reshape(len(self.most), -1)
        profit = float((served * self.trip_margin).sum() + (joined * self.member_margin).sum())
        allocation = Allocation(
            plans=self.plans,
            profit=profit,
            trips_served=served.transpose(2, 0, 1).astype(int).tolist(),
            members_by_plan=joined.T.astype(int).tolist(),
        )
        bound = max(profit, model.getDualbound())
        finished = model.getStatus() not in ("timelimit", "totalnodelimit", "userinterrupt")
        return Served(allocation, bound, finished)

    def polish(self, gap: float) -> None:
        """Solve again with some trips held: all but one type, then a quarter of the segments.

        When capacity binds, the last euros lie in landing on whole members. SCIP finds those far
        sooner in these small models than in the whole one.
        """
        self.model.freeTransform()
        self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        segments, types, _ = np.indices(self.most.shape)
        parts = [types == t for t in range(4)] + [segments % 4 != g for g in range(4)]
        for free in parts * _POLISH_ROUNDS:
            if self.clock.remaining:
                self._hold_all_but(free)
                self.solve(gap / 10, _POLISH_NODES)
        self._hold_all_but(np.full(self.most.shape, True))
        self.model.setSeparating(SCIP_PARAMSETTING.DEFAULT)

    def _stop_if_asked(self) -> None:
        if self.clock.is_stopped:
            self.model.interruptSolve()

    def _hold_all_but(self, free: Mask) -> None:
        self.model.freeTransform()
        for (key, trips), held in zip(self.trips.items(), self.best, strict=False):
            self.model.chgVarLb(trips, 0 if free[key] else held)
            self.model.chgVarUb(trips, self.most[key] if free[key] else held)
