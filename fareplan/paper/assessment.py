"""The chosen menu set against today's table, against having no rules, and against doubt."""

import logging

from fareplan.errors import InputError
from fareplan.paper.confidence import Robustness, robustness
from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.instance import Instance, Rules
from fareplan.pricing.rules import each_rule, places
from fareplan.pricing.solution import Outcome, Solution, SolverOptions
from fareplan.settings.pricing import Confidence
from fareplan.validation import Frozen

log = logging.getLogger(__name__)


class RuleCost(Frozen):
    """The best profit without a rule. None if only the rule's own plan makes a menu possible.

    The rule's true cost lies between `cost_at_least` and `cost_at_most`. They are within the gap
    of each other if it is `proven`, which takes a proof both with the rule and without it.
    """

    rule: str
    profit_without: float | None = None
    proven: bool = False
    cost_at_least: float | None = None
    cost_at_most: float | None = None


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
        rule_costs=tuple(
            _cost(words, instance, rules, solution, options) for words, rules in relaxations
        ),
        robustness=robustness(instance, solution, confidence, options, on_draw)
        if confidence.draws
        else None,
    )


def _cost(
    words: str, instance: Instance, rules: Rules, chosen: Solution, options: SolverOptions
) -> RuleCost:
    without = instance.model_copy(update={"rules": rules})
    try:
        freer = solve(without, options)
    except InputError:
        return RuleCost(rule=words)
    profit, at_least = freer.profit, freer.profit - chosen.bound
    # A rule that keeps a plan or fixes a price may also open a price that the grid lacks.
    if _allows_all_of(without, instance):
        profit, at_least = max(profit, chosen.profit), max(at_least, 0)
    return RuleCost(
        rule=words,
        profit_without=profit,
        proven=freer.status == chosen.status == "optimal",
        cost_at_least=at_least,
        cost_at_most=max(freer.bound, profit) - chosen.profit,
    )


def _allows_all_of(looser: Instance, stricter: Instance) -> bool:
    return all(
        set(levels) <= set(other.levels[name])
        for one, other in zip(places(stricter), places(looser), strict=True)
        for name, levels in one.levels.items()
    )
