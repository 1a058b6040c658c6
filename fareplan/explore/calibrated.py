"""The page's questions, answered by the calibrated model."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

from fareplan.calibrated.advice.bill_changes import bill_changes
from fareplan.calibrated.answer.cautions import table_cautions
from fareplan.calibrated.answer.gain import gain_of
from fareplan.calibrated.answer.scoring import table_figures
from fareplan.calibrated.answer.solve import solve
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.faults import table_faults
from fareplan.calibrated.rules.ranges import why_flat
from fareplan.errors import InputError
from fareplan.explore.simulator import OTHER_PLANS, Figures, Locked, Simulator, Verdict
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.solution import Solution
from fareplan.report.calibrated.learning import over_time, range_in_words
from fareplan.report.calibrated.market import bill_bars, who_pays
from fareplan.report.formats import signed


class CalibratedSimulator(Simulator):
    optional_prices = ("trip_fee", "hour_cap", "day_cap", "minimum_fare")

    def __init__(self, instance: CalibratedInstance, proposed: tuple[Plan, ...]) -> None:
        self._instance, self.today, self.proposed = instance, instance.current_plans, proposed
        estimate, self.logged_trips = instance.terms.estimate, instance.members.trips
        self.elasticities = Elasticities(estimate.usage_elasticity, estimate.membership_elasticity)
        self.has_flat_rates = all(why_flat(instance.terms, p) for p in range(len(self.today)))
        own, self.decimals = instance.terms.learning, instance.terms.decimals
        self.sources = {name: belief.basis for name, belief in own.beliefs.items()}
        # An edit changes one plan, and leaves the other plans' fares as they were.
        self._fares = lru_cache(4 * len(proposed))(instance.members.monthly_fares)
        self._at = lru_cache(2)(self._recalibrated)
        self._reaction = lru_cache(4)(self._react)

    def figures(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Figures:
        found = table_figures(self._instance, plans, self._reaction(plans, elasticities))
        turnover = found.leavers, found.joiners
        return Figures(found.profit, found.revenue, found.trips, found.members_by_plan, turnover)

    def verdict(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Verdict:
        reaction = self._reaction(plans, elasticities)
        bills, instance = bill_changes(reaction), self._at(elasticities)
        gain = gain_of(instance, reaction)
        return Verdict(
            self.figures(plans, elasticities),
            table_faults(instance, plans, reaction),
            bill_bars(bills) if instance.terms.has_customers else [],
            who_pays(bills, instance.terms),
            list(table_cautions(self.today, plans, reaction)),
            f"It gains {signed(gain.amount)} a month on today. "
            f"{range_in_words(gain, instance.today_reaction.profit)} "
            f"{over_time(gain, instance.terms.learning)}",
        )

    def optimise(
        self, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Solution:
        places = self.today_places
        if sorted(places) != list(range(len(self.today))):
            raise InputError(OTHER_PLANS)
        own = {(places[p], name): value for (p, name), value in locked.items()}
        instance = self._at(elasticities)
        found = solve(instance, on_progress=watcher.note, locked=own, stopping=watcher.stopping)
        return found.model_copy(update={"plans": tuple(found.plans[place] for place in places)})

    @cached_property
    def today_places(self) -> Sequence[int]:
        return self._instance.price(self.proposed, self._fares).today_place

    def _recalibrated(self, elasticities: Elasticities | None) -> CalibratedInstance:
        return self._instance.with_elasticities(*elasticities) if elasticities else self._instance

    def _react(self, plans: tuple[Plan, ...], elasticities: Elasticities | None) -> Reaction:
        return self._at(elasticities).reaction_to(self._instance.price(plans, self._fares))
