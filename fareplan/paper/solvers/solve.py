"""Solving an instance by any method. No answer leaves here without passing the checker."""

from collections.abc import Callable, Sequence
from threading import Event

import numpy as np

from fareplan.errors import CheckFailed, InputError
from fareplan.paper.checker import check
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.fixed_table import serve_table
from fareplan.paper.solvers.paper_methods import milp, relax_and_fix
from fareplan.paper.solvers.screen.search import screen
from fareplan.paper.solvers.screen.table_bounds import table_bounds
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.instance import Instance, require_paper_plans
from fareplan.pricing.solving.solution import (
    PROFIT_TOLERANCE,
    Outcome,
    Progress,
    RankedTable,
    Solution,
    SolverOptions,
    Status,
)

_METHODS = {"screen": screen, "milp": milp, "relax-and-fix": relax_and_fix}
# Scoring stops on nodes, not on time, so that the same table always gets the same profit.
_SCORING_NODES = 20


def solve(
    instance: Instance,
    options: SolverOptions | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stopping: Event | None = None,
) -> Solution:
    """The most profitable table that can be found within the options' limits."""
    options = options or SolverOptions()
    if options.best_menus > 1 and options.method != "screen":
        raise InputError(f"Method '{options.method}' finds one table. Use 'screen' for the best N.")
    clock = Clock(options.time_limit, on_progress, stopping)
    found = _METHODS[options.method](Candidates(instance), options, clock)
    best, *others = (check(instance, table) for table in found.tables)
    if best.profit > found.bound * (1 + 1e-5) + 1e-3:
        raise CheckFailed(f"The bound {found.bound} is below the profit {best.profit} of a table.")
    bound = max(found.bound, best.profit)
    excess = max(bound - best.profit - PROFIT_TOLERANCE, 0)
    gap = excess / max(best.profit, PROFIT_TOLERANCE)
    status: Status = "optimal" if gap <= options.gap + 1e-9 else "time_limit"
    if options.method == "relax-and-fix" or (found.complete and status != "optimal"):
        status = "heuristic"
    clock.report(best.profit, bound, final=True)
    return Solution(
        **dict(best),
        method=options.method,
        status=status,
        bound=bound,
        gap=gap,
        seconds=clock.elapsed,
        best_menus=tuple(RankedTable(plans=m.plans, profit=m.profit) for m in (best, *others)),
        best_menus_proven=found.complete and status == "optimal",
        progress=tuple(clock.history),
        cut_short=(options.method == "relax-and-fix" and not found.complete) or None,
    )


def score(instance: Instance, plans: Sequence[Plan]) -> tuple[Outcome, float]:
    """What any table earns, on the grid or off it, and a bound on what it could earn."""
    require_paper_plans(plans)
    served = serve_table(Economics(instance), plans, gap=1e-6, nodes=_SCORING_NODES)
    return check(instance, served.allocation, any_table=True), served.bound


def estimate(instance: Instance, tables: Sequence[Sequence[Plan]]) -> list[float]:
    """A close upper bound on what each table earns, far faster than `score`. All have one size."""
    values = np.array([[plan.values for plan in table] for table in tables]).T
    bounds: list[float] = table_bounds(Economics(instance), values, must_beat=-np.inf).tolist()
    return bounds
