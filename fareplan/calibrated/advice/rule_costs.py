"""What each rule costs: the best table without it, beside the best with it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.search import search
from fareplan.errors import InputError
from fareplan.pricing.plans.plan import Plan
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
    instance: CalibratedInstance, few: CalibratedInstance, best: Sequence[Plan], time_limit: float
) -> Iterator[RuleCost]:
    """Each search starts from the best table. `few` is the instance, or a sample of it."""
    reached = few.goal.value(few.react(best))
    bound = max(ceiling(instance), reached)
    for words, _, rules in rules_to_lift(instance.terms):
        cost = RuleCost(rule=words)
        with suppress(InputError):
            freer = few.with_terms(rules=rules)
            plans = search(freer, Clock(time_limit), bound, {}, near=best).plans
            # A limit may also open a part. Without any other rule, the best table stays allowed.
            only_frees = rules.limits == instance.rules.limits
            without = few.goal.value(few.react(plans))
            cost = RuleCost.between(words, (reached, bound), (without, bound), only_frees)
        yield cost
