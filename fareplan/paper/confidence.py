"""How sure is the answer? The same problem, solved again under drawn coefficients."""

import logging

import numpy as np

from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.plans.plan import Plan, table_identity
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import PROFIT_TOLERANCE, Solution, SolverOptions
from fareplan.settings.pricing import Confidence
from fareplan.validation import Frozen

log = logging.getLogger(__name__)


class Contender(Frozen):
    """A table that is among the best at the given coefficients, or the best in some draw."""

    plans: tuple[Plan, ...]
    profit: float  # at the given coefficients
    best_share: float  # of the draws, ties included
    worst_regret: float  # the most that it falls short of a draw's best table


class Robustness(Frozen):
    draws: int
    proven_draws: int
    spread: float
    profit_range: dict[str, float]  # of the chosen table: min, p5, median, p95, max
    chosen: Contender
    least_regret: Contender
    menus_compared: int


def robustness(
    instance: Instance, solution: Solution, confidence: Confidence, options: SolverOptions
) -> Robustness:
    random = np.random.default_rng(confidence.seed)
    worlds = [drawn(instance, confidence.spread, random) for _ in range(confidence.draws)]
    winners = []
    for number, world in enumerate(worlds, start=1):
        winners.append(solve(world, options))
        if number % 25 == 0:
            log.info("Solved %d of %d draws", number, confidence.draws)
    found = [*(table.plans for table in solution.best_menus), *(w.plans for w in winners)]
    tables = list({table_identity(plans): plans for plans in reversed(found)}.values())
    tables.sort(key=found.index)  # so the chosen table is first, and wins ties

    profits = np.array([[score(world, plans)[0].profit for world in worlds] for plans in tables])
    best = profits.max(axis=0)
    regret = best - profits

    def contender(index: int) -> Contender:
        return Contender(
            plans=tables[index],
            profit=score(instance, tables[index])[0].profit if index else solution.profit,
            best_share=(regret[index] <= options.gap * best + PROFIT_TOLERANCE).mean(),
            worst_regret=regret[index].max(),
        )

    quantiles = np.quantile(profits[0], [0, 0.05, 0.5, 0.95, 1]).tolist()
    return Robustness(
        draws=confidence.draws,
        proven_draws=sum(winner.status == "optimal" for winner in winners),
        spread=confidence.spread,
        profit_range=dict(zip(("min", "p5", "median", "p95", "max"), quantiles, strict=True)),
        chosen=contender(0),
        least_regret=contender(int(regret.max(axis=1).argmin())),
        menus_compared=len(tables),
    )


def drawn(instance: Instance, spread: float, random: np.random.Generator) -> Instance:
    """Each coefficient of each segment times its own log-normal factor, which keeps its sign."""
    segments = []
    for segment in instance.segments:
        given = np.array([segment.beta_constant, *segment.betas])
        constant, fee, free_km, km_fee, *minute = (given * random.lognormal(0, spread, 8)).tolist()
        changes = {
            "beta_constant": constant,
            "beta_registration": fee,
            "beta_free_km": free_km,
            "beta_km_fee": km_fee,
            "beta_minute_fee": tuple(minute),
        }
        segments.append(segment.model_copy(update=changes))
    return instance.model_copy(update={"segments": tuple(segments)})
