"""What each rule costs: the best table without it, beside the best with it."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from fareplan.calibrated.answer.market import Bolder
from fareplan.calibrated.fit.instance import CalibratedInstance, Terms
from fareplan.calibrated.model.measures import PROFIT
from fareplan.calibrated.search.ceiling import ceiling
from fareplan.calibrated.search.search import search
from fareplan.errors import InputError
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.rules import ALL_THE_RULES, Rules, liftings
from fareplan.pricing.solving.solution import RuleCost, at_least

_LEAST_WIDER_PERCENT = 10


class Freer(NamedTuple):
    """A rule in force, and the terms that change without it."""

    text: str  # for messages and JSON: it ends with the setting's key
    label: str  # for a reader
    changes: Mapping[str, object]


def rules_to_lift(terms: Terms) -> list[Freer]:
    """The limit on price changes is doubled and not lifted: the log says little of far prices."""
    rules, percent = terms.rules, terms.price_change_percent
    reach = Rules(max_price_change_percent=rules.max_price_change_percent)
    wider = max(2 * percent, _LEAST_WIDER_PERCENT)
    doubled = Freer(
        f"no fee moves more than {percent:g}% (rules.max_price_change_percent)",
        f"No fee moves more than {percent:g}%, against {wider:g}%",
        {"rules": rules.model_copy(update={"max_price_change_percent": wider})},
    )
    lifted = (rule for rule in liftings(rules, reach) if rule.text != ALL_THE_RULES)
    others = [Freer(text, label, {"rules": rest}) for text, label, rest in lifted]
    no_floor = {"fleet_rules": terms.fleet_rules.model_copy(update={"min_availability": None})}
    if terms.pools and (floor := terms.fleet_rules.min_availability):
        words = f"stations keep serving {100 * floor:g}% of their requests"
        others.append(Freer(f"{words} (fleet.min_availability)", words.capitalize(), no_floor))
    none = {"rules": Rules(max_price_change_percent=wider), **no_floor}
    together = Freer(ALL_THE_RULES, ALL_THE_RULES.capitalize(), none)
    return [*[together] * bool(others), *others, doubled]


def rule_costs(
    instance: CalibratedInstance,
    few: CalibratedInstance,
    best: Sequence[Plan],
    time_limit: float,
    bolder: Bolder | None = None,
) -> Iterator[RuleCost]:
    """Each search starts from the best table, and keeps its cars.

    `few` is the instance, or a sample of it. The `bolder` table has been searched for already.
    """
    reached = few.react(best)
    bound, goal = at_least(ceiling(instance), reached.profit), few.goal

    def found(freer: CalibratedInstance) -> tuple[float, float]:
        """The goal and the profit."""
        reaction = reached
        if freer.terms == few.with_rules(max_loss_percent=None).terms:
            if bolder:
                return goal.value(instance.today_reaction) + bolder.gain.amount, bolder.profit
        else:
            reaction = few.react(search(freer, Clock(time_limit), bound, {}, best).plans)
        # A limit may also open a part. Without any other rule, the best table stays allowed.
        if freer.rules.limits == instance.rules.limits:
            reaction = max(reached, reaction, key=goal.value)
        return goal.value(reaction), reaction.profit

    for words, _, changes in rules_to_lift(instance.terms):
        cost, freer = RuleCost(rule=words), few.with_terms(**changes)
        with suppress(InputError):
            value, profit = found(freer)
            cost = RuleCost(
                rule=words, profit_without=profit, goal_without=None if goal is PROFIT else value
            )
            if bound is not None:
                only_frees = freer.rules.limits == instance.rules.limits
                cost = RuleCost.between(words, (reached.profit, bound), (profit, bound), only_frees)
        yield cost
