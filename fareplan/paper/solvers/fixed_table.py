"""The MILP of one given table: with the shares known, eqs. 1, 8-10, 15, 16, 23 and 24 remain."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_STAGE, Variable, quicksum

from fareplan.paper.solvers.economics import Economics, Floats, whole
from fareplan.paper.solvers.scip import new_model, optimise
from fareplan.paper.solvers.totals import Totals
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.instance import MEMBER_ROUNDING
from fareplan.pricing.solving.solution import Allocation

# Even past a deadline there must be an answer, so the first table always gets this long.
LEAST_SECONDS = 0.5
_QUICK_NODES, _POLISH_NODES = 50, 60
_LIGHT_ROUNDS, _THOROUGH_ROUNDS = 12, 40
_LEEWAYS = (0, 20)  # trips by which SCIP may move the totals that polishing found


@dataclass(frozen=True)
class Served:
    """The best allocation that SCIP found for a table, and its bound on any other."""

    allocation: Allocation
    bound: float
    finished: bool  # False if the limit on nodes or time came first


def serve_table(
    economics: Economics,
    plans: Sequence[Plan],
    *,
    gap: float,
    seconds: float = math.inf,
    nodes: int = -1,
    must_beat: float | None = None,
) -> Served:
    """Decide whole trips and members."""
    table = TableModel(economics, plans, Clock(seconds))
    table.branch_on_members()
    served = table.solve(gap, _QUICK_NODES, must_beat)
    if served.finished:
        return served
    table.polish(gap)
    return table.solve(gap, nodes, must_beat)


class TableModel:
    def __init__(self, economics: Economics, plans: Sequence[Plan], clock: Clock) -> None:
        self.economics, self.plans, self.clock = economics, tuple(plans), clock
        values = np.array([plan.values for plan in plans]).T
        self.most = economics.most_trips(economics.shares(economics.utility(values)))  # eq. 8
        self.trip_margin = economics.trip_margin(values)
        self.member_margin = economics.member_margin(values)
        segments, types, places = (range(size) for size in self.most.shape)

        model = self.model = new_model("fixed table")
        model.setMaximize()  # eq. 1 is in the variables' `obj`
        model.setObjlimit(-model.infinity())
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
        self.totals: list[Variable] = []
        for t in types:
            totals = [model.addVar(vtype="I", ub=self.most[:, t, p].sum()) for p in places]
            self.totals += totals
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
        self.is_crowded = bool((self.most.sum(axis=(0, 2)) > economics.capacity).any())
        if self.is_crowded:
            self._add_sums_over_plans()
            self.branch_on_members()
        self.variables = sorted(model.getVars(), key=lambda variable: variable.getIndex())
        self.best = [0.0] * len(self.variables)  # serving nobody is always feasible
        self.profit = 0.0

    def branch_on_members(self) -> None:
        """This finds a good allocation sooner."""
        for count in self.members.values():
            self.model.chgVarBranchPriority(count, 1)

    def _add_sums_over_plans(self) -> None:
        """A segment's members and trips in all plans together are whole numbers too.

        When capacity binds, trips can move between plans at almost no cost, so the LP escapes
        each rounding in one plan by way of another. It cannot escape the rounding of the sums.
        """
        model, places = self.model, range(len(self.plans))
        fair = whole(self.economics.fair_share * self.economics.capacity)
        for g, customers in enumerate(self.economics.customers):
            sums = [([self.members[g, p] for p in places], customers)]
            sums += [([self.trips[g, t, p] for p in places], fair[g, t]) for t in range(4)]
            for parts, most in sums:
                total = model.addVar(vtype="I", ub=most)
                model.addCons(quicksum(parts) == total)
                model.markDoNotAggrVar(total)  # presolving would remove it
                model.markDoNotMultaggrVar(total)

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
        if self.is_crowded:
            self._optimise_with_cutoff(gap, must_beat or 0)
        else:
            self._optimise(gap)

        served, joined, _ = np.split(self.best, np.cumsum([len(self.trips), len(self.members)]))
        served, joined = served.reshape(self.most.shape), joined.reshape(len(self.most), -1)
        self.profit = float((served * self.trip_margin).sum() + (joined * self.member_margin).sum())
        allocation = Allocation(
            plans=self.plans,
            profit=self.profit,
            trips_served=served.transpose(2, 0, 1).astype(int).tolist(),
            members_by_plan=joined.T.astype(int).tolist(),
        )
        bound = max(self.profit, model.getDualbound(), model.getObjlimit())
        finished = model.getStatus() not in ("timelimit", "totalnodelimit", "userinterrupt")
        return Served(allocation, bound, finished)

    def polish(self, gap: float, *, thorough: bool = True) -> None:
        """Search for good totals without SCIP, and let it solve the easy model that they leave."""
        if not self.clock.remaining:
            return
        search = Totals(self.economics, self.most, self.trip_margin, self.member_margin)
        totals = search.best(_THOROUGH_ROUNDS if thorough else _LIGHT_ROUNDS, self.clock)
        most = self.most.sum(axis=0)
        for leeway in _LEEWAYS if thorough else _LEEWAYS[:1]:
            self._hold_totals(np.maximum(totals - leeway, 0), np.minimum(totals + leeway, most))
            self.solve(gap / 10, _POLISH_NODES)
        self._hold_totals(np.zeros_like(most), most)

    def _optimise(self, gap: float) -> None:
        model = self.model
        optimise(model, model.getSolvingTime() + self.clock.remaining, gap, self._stop_if_asked)
        best = model.getBestSol() if model.getNSols() else None
        if best is not None and model.getSolObjVal(best) > self.profit - 1e-6:
            self.best = [round(best[variable]) for variable in self.variables]
            self.profit = model.getSolObjVal(best)

    def _optimise_with_cutoff(self, gap: float, must_beat: float) -> None:
        """A gap only stops SCIP. A cutoff also prunes its tree, and rises with each find.

        SCIP would measure a gap from the cutoff, so it is given none.
        """
        model = self.model
        while True:
            model.setObjlimit(max(self.profit * (1 + gap), must_beat, model.getObjlimit()))
            found = 0 if model.getStage() == SCIP_STAGE.PROBLEM else model.getNBestSolsFound()
            model.setParam("limits/bestsol", found + 1)
            self._optimise(0)
            if model.getStatus() != "bestsollimit":
                return

    def _stop_if_asked(self) -> None:
        if self.clock.is_stopped:
            self.model.interruptSolve()

    def _hold_totals(self, least: Floats, most: Floats) -> None:
        self.model.freeTransform()
        self.model.setObjlimit(-self.model.infinity())
        for total, low, high in zip(self.totals, least.flat, most.flat, strict=True):
            self.model.chgVarLb(total, 0)
            self.model.chgVarUb(total, high)
            self.model.chgVarLb(total, low)
