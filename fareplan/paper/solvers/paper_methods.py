"""The paper's two methods: its linear model solved whole, and relax-and-fix (section 5.3)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING, Model

from fareplan.errors import InputError
from fareplan.files.atomic import replacing
from fareplan.paper.solvers import appendix_a
from fareplan.paper.solvers.appendix_a import Formulation
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.completion import completed
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.feasibility import first_table
from fareplan.paper.solvers.fixed_table import LEAST_SECONDS, serve_table
from fareplan.paper.solvers.result import Found, crude_bound
from fareplan.paper.solvers.scip import optimise
from fareplan.paper.solvers.tightening import tighten
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock, OutOfTime
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Allocation, SolverOptions

_SETTLING_NODES = 20_000
_STEP_SHARE = 0.75  # of the time left: each step of relax-and-fix is far easier than the one before


def milp(candidates: Candidates, options: SolverOptions, clock: Clock) -> Found:
    attempt = _Attempt(candidates, options, clock)
    try:
        formulation = appendix_a.build(candidates, attempt.economics, clock)
    except OutOfTime:
        return attempt.finish(None, complete=False)
    model = formulation.model
    # The table's trips are settled afterwards with exact shares, which can cost a trip or two.
    attempt.optimise(model, clock.remaining, options.gap * 0.9, whole_model=True)
    plans = [_plan(formulation, p) for p in formulation.plans] if model.getNSols() else None
    return attempt.finish(plans, complete=model.getStatus() != "timelimit")


def relax_and_fix(candidates: Candidates, options: SolverOptions, clock: Clock) -> Found:
    """Decide plan by plan, with the decided plans fixed and the others relaxed.

    Eq. 18 puts the dearest plan last, and that one matters most, so the steps go from the last
    plan to the first. The first step relaxes the whole model, so its bound holds for every table.
    A plan that leaves no room for the others is ruled out, and its step is repeated. If a step runs
    out of time, the table is finished from the plans decided so far.
    """
    attempt = _Attempt(candidates, options, clock)
    decided: dict[int, Plan] = {}
    dead_ends: list[dict[int, Plan]] = []
    complete = True
    try:
        while (place := candidates.instance.plans - 1 - len(decided)) >= 0:
            formulation = appendix_a.build(candidates, attempt.economics, clock)
            tighten(formulation)
            _restrict(formulation, place, decided, dead_ends)
            # The tightened model needs little but branching on the levels. With its defaults, SCIP
            # spends a whole step on probing and cuts.
            formulation.model.setPresolve(SCIP_PARAMSETTING.FAST)
            formulation.model.setSeparating(SCIP_PARAMSETTING.OFF)
            formulation.model.setHeuristics(SCIP_PARAMSETTING.FAST)
            share = clock.remaining * (_STEP_SHARE if place else 1)
            seconds = min(options.step_time_limit or share, clock.remaining)
            attempt.optimise(formulation.model, seconds, options.gap, bounds_all=not decided)
            complete &= formulation.model.getStatus() not in ("timelimit", "sollimit")
            if formulation.model.getNSols():
                decided[place] = _plan(formulation, place)
            elif formulation.model.getStatus() == "timelimit" or not decided:
                raise OutOfTime
            else:
                dead_ends.append(dict(decided))
                decided.popitem()
    except OutOfTime:
        complete = False
    if complete:
        return attempt.finish([decided[place] for place in sorted(decided)], complete=True)
    plans = completed(attempt.economics, candidates, decided, attempt.fallback)
    return attempt.finish(plans, complete=False)


def write_model(instance: Instance, path: Path) -> None:
    """Save Appendix A for another solver."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the model's file name must end in .lp or .mps.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist.")
    first_table(candidates := Candidates(instance))
    formulation = appendix_a.build(candidates, Economics(instance), Clock())
    with replacing(path) as temporary:
        formulation.model.writeProblem(str(temporary), verbose=False)


class _Attempt:
    """What both methods share: progress, an honest bound, and a table even if SCIP finds none."""

    def __init__(self, candidates: Candidates, options: SolverOptions, clock: Clock) -> None:
        appendix_a.refuse_if_unfit(candidates)
        self.options, self.clock = options, clock
        self.economics = Economics(candidates.instance)
        self.candidates, self.fallback = candidates, first_table(candidates, clock.remaining)
        self.bound = crude_bound(self.economics, candidates)
        self.profit: float | None = None
        clock.report(None, self.bound)

    def optimise(
        self,
        model: Model,
        seconds: float,
        gap: float,
        *,
        whole_model: bool = False,
        bounds_all: bool = True,
    ) -> None:
        solving = True

        def note(*_: Any) -> None:
            # When it frees a model, SCIP drops the open nodes and reports a bound that is none.
            if not solving:
                return
            if bounds_all and model.getDualbound() >= 0:
                self.bound = min(self.bound, model.getDualbound())
            if whole_model and model.getNSols():
                self.profit = model.getSolObjVal(model.getBestSol())

        def report() -> None:
            self.clock.report(self.profit, self.bound)

        events = [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
        model.attachEventHandlerCallback(note, events)
        optimise(model, seconds, gap, report)
        if model.getStatus() == "timelimit" and not model.getNSols() and self.clock.remaining:
            # Past a step's own limit, it goes on until it has any solution at all.
            model.setParam("limits/solutions", 1)
            optimise(model, model.getSolvingTime() + self.clock.remaining, gap, report)
        note()
        solving = False

    def finish(self, plans: Sequence[Plan] | None, *, complete: bool) -> Found:
        """The better of SCIP's table, if it has one, and the fallback."""
        fallback = self.candidates.table(self.fallback.numbers, self.fallback.kinds)
        best = self._settle(plans or fallback)
        if plans:
            other = self._settle(fallback, must_beat=best.profit)
            best = max(best, other, key=lambda allocation: allocation.profit)
        return Found([best], self.bound, complete)

    def _settle(self, plans: Sequence[Plan], must_beat: float | None = None) -> Allocation:
        """A table's trips with exact shares: eqs. 39-43 hold only to a tolerance."""
        return serve_table(
            self.economics,
            plans,
            gap=self.options.gap / 20,
            seconds=max(self.clock.remaining, LEAST_SECONDS),
            nodes=_SETTLING_NODES,
            must_beat=must_beat,
        ).allocation


def _plan(formulation: Formulation, p: int) -> Plan:
    values = [
        levels[int(np.argmax([formulation.model.getVal(variable) for variable in chosen]))]
        for levels, chosen in zip(formulation.grid[p], formulation.choice[p], strict=True)
    ]
    return Plan.of(values, formulation.candidates.places[p].name)


def _restrict(
    formulation: Formulation, place: int, decided: dict[int, Plan], dead_ends: list[dict[int, Plan]]
) -> None:
    """Fix the decided plans, rule out the dead ends, and relax the plans before `place`."""

    def switches(plans: dict[int, Plan]) -> list[Any]:
        return [
            formulation.choice[p][attribute][formulation.grid[p][attribute].index(value)]
            for p, plan in plans.items()
            for attribute, value in enumerate(plan.values)
        ]

    model = formulation.model
    for switch in switches(decided):
        model.chgVarLb(switch, 1)
    for index, plans in enumerate(dead_ends):
        formulation.require("dead_end", sum(switches(plans)) <= len(switches(plans)) - 1, index)
    # Whole trips and members are settled once the table is known.
    relaxed = [variable for p in range(place) for variable in formulation.binaries(p)]
    for variable in (*relaxed, *formulation.counts()):
        model.chgVarType(variable, "C")
