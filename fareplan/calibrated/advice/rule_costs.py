"""What each rule costs: the best table without it, beside the best with it."""

from collections.abc import Iterator
from contextlib import suppress

from fareplan.calibrated.answer.market import CalibratedSolution
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.search.search import search
from fareplan.errors import InputError
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.rules import ALL_THE_RULES, Lifted, Rules, liftings
from fareplan.pricing.solving.solution import RuleCost

_LEAST_WIDER_PERCENT = 10


def rules_to_lift(terms: Terms) -> list[Lifted]:
    """The limit on price changes is doubled and not lifted: the log says little of far prices."""
    rules, percent = terms.rules, terms.price_change_percent
    reach = Rules(max_price_change_percent=rules.max_price_change_percent)
    wider = max(2 * percent, _LEAST_WIDER_PERCENT)
    doubled = Lifted(
        f"no fee moves more than {percent:g}% (rules.max_price_change_percent)",
        f"No fee moves more than {percent:g}%, against {wider:g}%",
        rules.model_copy(update={"max_price_change_percent": wider}),
    )
    others = [rule for rule in liftings(rules, reach) if rule.text != ALL_THE_RULES]
    together = Lifted(
        ALL_THE_RULES, ALL_THE_RULES.capitalize(), Rules(max_price_change_percent=wider)
    )
    return [*[together] * bool(others), *others, doubled]


def rule_costs(
    instance: CalibratedInstance, best: CalibratedSolution, time_limit: float
) -> Iterator[RuleCost]:
    """Each search starts from the best table. A large log's are on a sample, and scored on all."""
    for words, _, rules in rules_to_lift(instance.terms):
        cost = RuleCost(rule=words)
        with suppress(InputError):
            freer = instance.in_small.with_terms(rules=rules)
            plans = search(freer, Clock(time_limit), best.bound, {}, near=best.plans).plans
            profit = instance.react(plans).profit
            # A limit may also open a part. Without any other rule, the best table stays allowed.
            only_frees = rules.limits == instance.rules.limits
            cost = RuleCost(
                rule=words,
                profit_without=max(profit, best.profit) if only_frees else profit,
                cost_at_least=0 if only_frees else profit - best.bound,
                cost_at_most=max(best.bound, profit) - best.profit,
            )
        yield cost
