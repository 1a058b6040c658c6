"""The chosen menu set against today's table, against having no rules, and against doubt."""

import logging

from fareplan.analysis.confidence import Robustness, robustness
from fareplan.errors import InputError
from fareplan.pricing.instance import Instance, Rules
from fareplan.pricing.rules import each_rule
from fareplan.pricing.solution import Outcome, Solution, SolverOptions
from fareplan.settings.pricing import Confidence
from fareplan.solvers.solve import score, solve
from fareplan.validation import Frozen

log = logging.getLogger(__name__)


class RuleCost(Frozen):
    """The best profit without a rule. None if only the rule's own plan makes a menu possible."""

    rule: str
    profit_without: float | None
    proven: bool


class Assessment(Frozen):
    today: Outcome | None = None
    rule_costs: tuple[RuleCost, ...] = ()  # without all the rules, then without each one alone
    robustness: Robustness | None = None


def assess_menu(
    instance: Instance, solution: Solution, confidence: Confidence, options: SolverOptions
) -> Assessment:
    """`options` are those of each further solve."""

    def on_draw(number: int) -> None:
        if number % 25 == 0:
            log.info("Solved %d of %d draws", number, confidence.draws)

    relaxations = list(each_rule(instance.rules))
    if len(relaxations) > 1:
        relaxations.insert(0, ("all the rules together", Rules()))
    return Assessment(
        today=score(instance, instance.current_plans)[0] if instance.current_plans else None,
        rule_costs=tuple(_cost(instance, words, rules, options) for words, rules in relaxations),
        robustness=robustness(instance, solution, confidence, options, on_draw)
        if confidence.draws
        else None,
    )


def _cost(instance: Instance, words: str, rules: Rules, options: SolverOptions) -> RuleCost:
    try:
        freer = solve(instance.model_copy(update={"rules": rules}), options)
    except InputError:
        return RuleCost(rule=words, profit_without=None, proven=False)
    return RuleCost(rule=words, profit_without=freer.profit, proven=freer.status == "optimal")
