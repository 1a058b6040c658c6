"""The page's questions, answered by the paper's model."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from fareplan.explore.simulator import (
    Draft,
    Figures,
    Locked,
    Optimised,
    Rule,
    Simulator,
    Verdict,
    rules_in_words,
)
from fareplan.paper.checker import located_faults
from fareplan.paper.solvers.solve import score, solve
from fareplan.pricing.plans.plan import PRICES, Plan, plan_names
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.instance import Instance
from fareplan.pricing.solving.levels import PlanLevels
from fareplan.pricing.solving.rules import Limit, rule_behind
from fareplan.pricing.solving.solution import Fault, Outcome, SolverOptions
from fareplan.report.shading import LESS, MORE

_ABOUT_MORE_PLANS = (
    "In this model any further plan draws members just by being there, even an exact copy. So it "
    "overrates what a plan adds, and what dropping one costs. 'model.nest_scale' lessens that."
)


class PaperSimulator(Simulator):
    """This model knows a plan by its place, so a draft's origins are places in the run's table."""

    def __init__(
        self,
        instance: Instance,
        proposed: tuple[Plan, ...],
        others: Mapping[str, tuple[Sequence[Plan], Sequence[int]]] | None = None,
    ) -> None:
        self._instance, self.today = instance, instance.current_plans
        self._outcome = lru_cache(64)(self._score)
        tables = {"proposed": proposed, "today": self.today}
        tables |= {name: tuple(plans) for name, (plans, _) in (others or {}).items()}
        self.tables = {name: _draft(plans) for name, plans in tables.items() if plans}

    def rules(self, elasticities: Elasticities | None) -> list[Rule]:
        return [
            Rule("Every price is one of the run's levels", rule_behind("eqs. 2-5")),
            Rule("The plans differ enough", rule_behind("eq. 18")),
            *rules_in_words(self._instance.rules),
        ]

    def figures(self, draft: Draft, elasticities: Elasticities | None) -> Figures:
        outcome = self._outcome(draft.plans)
        sources = outcome.profit_by_source
        revenue = sources.minute_fees + sources.km_fees + sources.registration_fees
        return Figures(outcome.profit, revenue, outcome.trips, [*map(sum, outcome.members_by_plan)])

    def verdict(self, draft: Draft, elasticities: Elasticities | None) -> Verdict:
        before, after = (
            self._outcome(tuple(self.today or self.proposed)),
            self._outcome(draft.plans),
        )
        changes = {
            f"Segment {g}": new.monthly_bill - old.monthly_bill
            for g, (old, new) in enumerate(zip(before.by_segment, after.by_segment, strict=True), 1)
            if old.monthly_bill is not None and new.monthly_bill is not None
        }
        against = "today's table" if self.today else "the proposed table"
        return Verdict(
            self.figures(draft, None),
            [*located_faults(self._for(draft), draft.plans), *self._changes_to_kept_plans(draft)],
            [(label, change, MORE if change > 0 else LESS) for label, change in changes.items()],
            f"The change in the average member's monthly bill, against {against}.",
            [_ABOUT_MORE_PLANS] * (len(draft.plans) != len(self.proposed)),
        )

    def optimise(
        self, draft: Draft, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Optimised:
        instance = self._for(draft)
        is_flat, rules = instance.flat_minute_fee, instance.rules
        limits = (
            Limit(plan=p + 1, attribute=PRICES[name].part_name if is_flat else name, equals=value)
            for (p, name), value in locked.items()
        )
        fixed = rules.model_copy(update={"limits": (*rules.limits, *limits)})
        instance = instance.model_copy(update={"rules": fixed})
        found = solve(instance, SolverOptions(), watcher.note, watcher.stopping)
        return Optimised(draft._replace(plans=found.plans), found.profit, found.status == "optimal")

    def _for(self, draft: Draft) -> Instance:
        """With the draft's plans, each under the levels and limits of the place that it is from."""
        own, origins = self._instance, draft.origins
        if origins == tuple(range(own.plans)):
            return own
        names = plan_names(self.today)
        today = [
            self.today[origin].model_copy(update={"name": names[origin]})
            for origin in origins
            if origin is not None and origin < len(self.today)
        ]
        limits = [
            limit
            if limit.plan is None
            else limit.model_copy(update={"plan": origins.index(place) + 1})
            for limit in own.rules.limits
            if (place := limit.place_among(names)) in origins or limit.plan is None
        ]
        keep = tuple(name for name in own.rules.keep if name in plan_names(today))
        levels = dict[int | None, PlanLevels](enumerate(own.plan_levels))
        return own.model_copy(
            update={
                "plans": len(origins),
                "current_plans": tuple(today),
                "plan_levels": tuple(levels.get(origin, PlanLevels()) for origin in origins),
                "rules": own.rules.model_copy(update={"limits": tuple(limits), "keep": keep}),
            }
        )

    def _changes_to_kept_plans(self, draft: Draft) -> Iterator[Fault]:
        words = "Breaks a rule: this plan is to be kept as it is."
        fault = Fault(text="rules.keep", brief=words)
        for origin, kept in enumerate(self.proposed):
            if kept.name not in self._instance.rules.keep:
                continue
            if origin not in draft.origins:
                yield fault.model_copy(update={"brief": words.replace("this plan", kept.name)})
                continue
            for name, value in draft.plans[p := draft.origins.index(origin)].prices.items():
                if value != kept.prices[name]:
                    yield fault.model_copy(update={"plan": p, "price": name})

    def _score(self, plans: tuple[Plan, ...]) -> Outcome:
        return score(self._instance, plans)[0]


def _draft(plans: Sequence[Plan]) -> Draft:
    pairs = zip(plans, plan_names(plans), strict=True)
    named = tuple(plan.model_copy(update={"name": name}) for plan, name in pairs)
    return Draft(named, tuple(range(len(named))))
