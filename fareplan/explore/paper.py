"""The page's questions, answered by the paper's model."""

from collections.abc import Iterator
from functools import lru_cache

from fareplan.errors import InputError
from fareplan.explore.simulator import OTHER_PLANS, Figures, Locked, Simulator, Verdict
from fareplan.paper.checker import located_faults
from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.plans.plan import PRICES, Plan
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.rules import Limit
from fareplan.pricing.solving.solution import Fault, Outcome, Solution, SolverOptions
from fareplan.report.shading import LESS, MORE


class PaperSimulator(Simulator):
    def __init__(self, instance: Instance, proposed: tuple[Plan, ...]) -> None:
        self._instance, self.today, self.proposed = instance, instance.current_plans, proposed
        self._outcome = lru_cache(64)(self._score)

    def figures(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Figures:
        outcome = self._outcome(plans)
        sources = outcome.profit_by_source
        revenue = sources.minute_fees + sources.km_fees + sources.registration_fees
        return Figures(outcome.profit, revenue, outcome.trips, [*map(sum, outcome.members_by_plan)])

    def verdict(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Verdict:
        before, after = self._outcome(tuple(self.today or self.proposed)), self._outcome(plans)
        changes = {
            f"Segment {g}": new.monthly_bill - old.monthly_bill
            for g, (old, new) in enumerate(zip(before.by_segment, after.by_segment, strict=True), 1)
            if old.monthly_bill is not None and new.monthly_bill is not None
        }
        against = "today's table" if self.today else "the proposed table"
        return Verdict(
            self.figures(plans, None),
            [*located_faults(self._instance, plans), *self._changes_to_kept_plans(plans)],
            [(label, change, MORE if change > 0 else LESS) for label, change in changes.items()],
            f"The change in the average member's monthly bill, against {against}.",
        )

    def optimise(
        self, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Solution:
        if len(self.proposed) != self._instance.plans:
            raise InputError(OTHER_PLANS)
        is_flat, rules = self._instance.flat_minute_fee, self._instance.rules
        limits = (
            Limit(plan=p + 1, attribute=PRICES[name].part_name if is_flat else name, equals=value)
            for (p, name), value in locked.items()
        )
        fixed = rules.model_copy(update={"limits": (*rules.limits, *limits)})
        instance = self._instance.model_copy(update={"rules": fixed})
        return solve(instance, SolverOptions(), watcher.note, watcher.stopping)

    def _changes_to_kept_plans(self, plans: tuple[Plan, ...]) -> Iterator[Fault]:
        words = "Breaks a rule: this plan is to be kept as it is."
        for p, (kept, plan) in enumerate(zip(self.proposed, plans, strict=True)):
            for name, value in plan.prices.items():
                if kept.name in self._instance.rules.keep and value != kept.prices[name]:
                    yield Fault(text=words, brief=words, plan=p, price=name)

    def _score(self, plans: tuple[Plan, ...]) -> Outcome:
        return score(self._instance, plans)[0]
