"""The chosen table set against today's table, against having no rules, and against doubt."""

from fareplan.errors import InputError
from fareplan.paper.confidence import Robustness, robustness
from fareplan.paper.places import places
from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.rules import Rules, liftings
from fareplan.pricing.solving.solution import Outcome, RuleCost, Solution, SolverOptions
from fareplan.settings.pricing import Confidence
from fareplan.validation import Frozen


class Assessment(Frozen):
    today: Outcome | None = None
    rule_costs: tuple[RuleCost, ...] = ()  # without all the rules, then without each one alone
    robustness: Robustness | None = None


def assess_table(
    instance: Instance, solution: Solution, confidence: Confidence, options: SolverOptions
) -> Assessment:
    """`options` are those of each further solve."""
    return Assessment(
        today=score(instance, instance.current_plans)[0] if instance.current_plans else None,
        rule_costs=tuple(
            _cost(rule.text, instance, rule.rest, solution, options)
            for rule in liftings(instance.rules)
        ),
        robustness=robustness(instance, solution, confidence, options)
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
    # A rule that keeps a plan or fixes a price may also open a price that the grid lacks.
    only_frees = _allows_all_of(without, instance)
    kept, lifted = ((found.profit, found.bound) for found in (chosen, freer))
    cost = RuleCost.between(words, kept, lifted, only_frees)
    return cost.model_copy(update={"proven": freer.status == chosen.status == "optimal"})


def _allows_all_of(looser: Instance, stricter: Instance) -> bool:
    return all(
        set(levels) <= set(other.levels[name])
        for one, other in zip(places(stricter), places(looser), strict=True)
        for name, levels in one.levels.items()
    )
