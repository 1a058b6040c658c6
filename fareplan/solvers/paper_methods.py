"""The paper's two methods: its linear model solved whole, and relax-and-fix (section 5.3)."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import SCIP_EVENTTYPE, Model

from fareplan.errors import InputError
from fareplan.files.atomic import replacing
from fareplan.pricing.plan import Plan
from fareplan.pricing.solution import SolverOptions
from fareplan.solvers import appendix_a
from fareplan.solvers.appendix_a import Formulation
from fareplan.solvers.candidates import Candidates
from fareplan.solvers.clock import Clock, OutOfTime
from fareplan.solvers.economics import Economics
from fareplan.solvers.feasibility import first_menu
from fareplan.solvers.fixed_menu import LEAST_SECONDS, serve_menu
from fareplan.solvers.result import Found, crude_bound
from fareplan.solvers.scip import optimise

_SETTLING_NODES = 20_000


def milp(candidates: Candidates, options: SolverOptions, clock: Clock) -> Found:
    run = _Run(candidates, options, clock)
    try:
        formulation = appendix_a.build(candidates, run.economics, clock)
    except OutOfTime:
        return run.finish(complete=False)
    # The menu's trips are settled afterwards with exact shares, which can cost a trip or two.
    run.optimise(formulation.model, clock.remaining, options.gap * 0.9, whole_model=True)
    if formulation.model.getNSols():
        run.plans = [_plan(formulation, p) for p in formulation.plans]
    return run.finish(complete=formulation.model.getStatus() != "timelimit")


def relax_and_fix(candidates: Candidates, options: SolverOptions, clock: Clock) -> Found:
    """Decide plan by plan, with the earlier plans fixed and the later ones relaxed.

    The first step relaxes the whole model, so its bound holds for every menu. A plan that leaves
    no room for the later ones is ruled out, and its step is repeated.
    """
    run = _Run(candidates, options, clock)
    fixed: list[Plan] = []
    dead_ends: list[list[Plan]] = []
    try:
        while len(fixed) < candidates.instance.plans:
            step = len(fixed)
            formulation = appendix_a.build(candidates, run.economics, clock)
            _restrict(formulation, fixed, dead_ends)
            share = clock.remaining / (candidates.instance.plans - step)
            seconds = min(options.step_time_limit or share, clock.remaining)
            run.optimise(formulation.model, seconds, options.gap, bounds_all=not fixed)
            if formulation.model.getNSols():
                fixed.append(_plan(formulation, step))
            elif formulation.model.getStatus() == "timelimit" or not fixed:
                raise OutOfTime
            else:
                dead_ends.append(list(fixed))
                fixed.pop()
    except OutOfTime:
        return run.finish(complete=False)
    run.plans = fixed
    return run.finish(complete=True)


def write_model(candidates: Candidates, path: Path) -> None:
    """Save Appendix A for another solver."""
    if path.suffix.lower() not in (".lp", ".mps"):
        raise InputError(f"{path}: the model's file name must end in .lp or .mps.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: its folder does not exist.")
    first_menu(candidates)
    formulation = appendix_a.build(candidates, Economics(candidates.instance), Clock())
    with replacing(path) as temporary:
        formulation.model.writeProblem(str(temporary), verbose=False)


class _Run:
    """What both methods share: progress, an honest bound, and a menu even if SCIP finds none."""

    def __init__(self, candidates: Candidates, options: SolverOptions, clock: Clock) -> None:
        appendix_a.refuse_if_unfit(candidates)
        self.options, self.clock = options, clock
        self.economics = Economics(candidates.instance)
        fallback = first_menu(candidates, clock.remaining)
        self.plans: Sequence[Plan] = candidates.menu(fallback.numbers, fallback.kinds)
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
        def note(*_: Any) -> None:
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

    def finish(self, *, complete: bool) -> Found:
        """Settle the menu's trips with exact shares: eqs. 39-43 hold only to a tolerance."""
        seconds = max(self.clock.remaining, LEAST_SECONDS)
        gap = self.options.gap / 20
        served = serve_menu(
            self.economics, self.plans, gap=gap, seconds=seconds, nodes=_SETTLING_NODES
        )
        return Found([served.allocation], self.bound, complete)


def _plan(formulation: Formulation, p: int) -> Plan:
    values = [
        levels[int(np.argmax([formulation.model.getVal(variable) for variable in chosen]))]
        for levels, chosen in zip(formulation.grid[p], formulation.choice[p], strict=True)
    ]
    return Plan.of(values, formulation.candidates.places[p].name)


def _restrict(formulation: Formulation, fixed: list[Plan], dead_ends: list[list[Plan]]) -> None:
    def switches(plans: list[Plan]) -> list[Any]:
        return [
            formulation.choice[p][attribute][formulation.grid[p][attribute].index(value)]
            for p, plan in enumerate(plans)
            for attribute, value in enumerate(plan.values)
        ]

    model = formulation.model
    for switch in switches(fixed):
        model.chgVarLb(switch, 1)
    for index, plans in enumerate(dead_ends):
        formulation.require("dead_end", sum(switches(plans)) <= len(switches(plans)) - 1, index)
    for p in formulation.plans[len(fixed) + 1 :]:
        for variable in formulation.whole_variables(p):
            model.chgVarType(variable, "C")
