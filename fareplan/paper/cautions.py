"""What should make a reader doubt a table's figures, however well they are proven."""

import re
from collections.abc import Sequence
from itertools import permutations

from fareplan.paper.checker import located_faults
from fareplan.paper.places import places
from fareplan.pricing.billing.dominance import is_never_cheaper
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names
from fareplan.pricing.solving.fleet_use import fleet_cautions
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.solution import Outcome, Solution


def cautions(instance: Instance, outcome: Outcome) -> list[str]:
    """About a table that a solver or the analyst has chosen."""
    if isinstance(outcome, Solution) and outcome.chosen:
        return [*outcome.chosen.cautions, *fleet_cautions(outcome), *_dominated(outcome.plans)]
    if not outcome.trips:
        return ["No table serves a single whole trip at a profit, so these prices mean nothing."]
    doubts = list(fleet_cautions(outcome))
    if isinstance(outcome, Solution) and outcome.cut_short:
        doubts.append(
            "Relax-and-fix was cut short by a time limit, and its table was finished one plan at a "
            "time. Allow it more time, or use the method 'screen'."
        )
    on_top = [
        plan.prices[name] == levels[-1]
        for plan, place in zip(outcome.plans, places(instance), strict=True)
        for name, levels in place.levels.items()
        if PRICES[name].part.is_fee and len(levels) > 1
    ]
    if sum(on_top) > len(on_top) / 2:
        doubts.append(
            f"{sum(on_top)} of the {len(on_top)} fees that could be chosen are on the highest "
            "level allowed. The levels, more than the customers, then decide these prices: with "
            "higher ones in 'menu.levels' the model would probably advise higher fees."
        )
    return [*doubts, *_dominated(outcome.plans)]


def about_a_chosen_table(instance: Instance, plans: Sequence[Plan]) -> tuple[list[str], list[str]]:
    """The rules that it breaks, and warnings. The price levels bind the optimiser alone."""
    names, broken, off_the_levels = plan_names(plans), [], 0
    for fault in located_faults(instance, plans):
        words = fault.brief.removeprefix("Breaks a rule: ").removesuffix(".")
        keys = "".join(f" ('{key}')" for key in re.findall(r"rules\.\w+", fault.text))
        if not fault.brief.startswith("Breaks a rule"):
            off_the_levels += 1
        elif fault.plan is not None and fault.price:
            broken.append(
                f"{names[fault.plan]}'s '{PRICES[fault.price].label.lower()}', {words}{keys}"
            )
        else:
            broken.append(words + keys)
    warning = f"Prices that are not among the levels which the optimiser had: {off_the_levels}."
    return broken, [warning] * bool(off_the_levels)


def _dominated(plans: Sequence[Plan]) -> list[str]:
    names, pairs = plan_names(plans), permutations(range(len(plans)), 2)
    worse = {p: q for p, q in pairs if is_never_cheaper(plans[p], plans[q])}
    cases = ", and ".join(f"{names[p]} is dearer than {names[q]}" for p, q in worse.items())
    return [
        f"{cases}, or as dear, in every part. Only the model's chance choices give such a plan "
        "members. The rule 'rules.no_dominated_plan' forbids it."
    ] * bool(worse)
