"""The page's questions, answered by the calibrated model."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from fareplan.calibrated.advice.bill_changes import bill_changes
from fareplan.calibrated.answer.cautions import table_cautions
from fareplan.calibrated.answer.gain import gains_of
from fareplan.calibrated.answer.market import Gain
from fareplan.calibrated.answer.scoring import table_figures
from fareplan.calibrated.answer.solve import solve
from fareplan.calibrated.answer.stations import fleet_figures, trips_lost
from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model.crowding import Crowded
from fareplan.calibrated.model.reactions import Reaction
from fareplan.calibrated.rules.faults import table_faults
from fareplan.calibrated.rules.ranges import why_flat
from fareplan.calibrated.rules.start import starting_from, to_judge, with_opened_rates
from fareplan.explore.simulator import (
    Draft,
    Figures,
    Locked,
    Optimised,
    Rule,
    Simulator,
    Station,
    Verdict,
    rules_in_words,
)
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.saved.documents import Elasticities
from fareplan.pricing.solving.clock import Watcher
from fareplan.pricing.solving.rules import rule_behind
from fareplan.report.board import MONTHS_A_YEAR
from fareplan.report.calibrated.learning import could_lose
from fareplan.report.calibrated.market import bill_bars, who_pays
from fareplan.report.formats import percent, quantity, signed

Other = tuple[Sequence[Plan], Sequence[int]]  # a table of the run, and its cars


class CalibratedSimulator(Simulator):
    optional_prices = ("trip_fee", "hour_cap", "day_cap", "minimum_fare")
    has_variants = True

    def __init__(
        self,
        instance: CalibratedInstance,
        proposed: tuple[Plan, ...],
        others: Mapping[str, Other] | None = None,
    ) -> None:
        terms, self.today = instance.terms, instance.current_plans
        self._instance, self.logged_trips, self.goal = instance, instance.members.trips, terms.goal
        estimate, self.decimals = terms.estimate, terms.decimals
        self.elasticities = Elasticities(estimate.usage_elasticity, estimate.membership_elasticity)
        self.has_flat_rates = all(why_flat(terms, p) for p in range(len(terms.anchors)))
        self.sources = {name: belief.basis for name, belief in terms.learning.beliefs.items()}
        # An edit changes one plan, and leaves the other plans' fares as they were.
        self._fares = lru_cache(6 * len(proposed))(instance.members.monthly_fares)
        self._at = lru_cache(2)(self._recalibrated)
        self._reaction, self._figures = lru_cache(2)(self._react), lru_cache(16)(self._figures_of)
        today = self.today, [pool.cars for pool in terms.pools]
        tables = {"proposed": (proposed, terms.new_cars), "today": today, **(others or {})}
        self.tables = {name: self._draft(*table) for name, table in tables.items()}
        self.stations = list(self._stations())

    def rules(self, elasticities: Elasticities | None) -> list[Rule]:
        terms = self._at(elasticities).terms
        reach = {"max_price_change_percent": terms.price_change_percent}
        found = rules_in_words(terms.rules.model_copy(update=reach))
        own = terms.fleet_rules
        limits = (
            f"{words} {number}"
            for words, number in (("at least", own.min_cars), ("at most", own.max_cars))
            if number is not None
        )
        cars = [f"the fleet has {limit} cars" for limit in limits]
        cars += [f"at most {own.max_changes} cars come or go"] * bool(own.max_changes)
        if terms.pools and cars:
            found.append(Rule("; ".join(cars).capitalize(), rule_behind("fleet.max_cars")))
        if terms.pools and (floor := own.min_availability):
            words = f"Stations keep serving {percent(floor, 0)} of their requests"
            found.append(Rule(words, rule_behind("fleet.min_availability")))
        if terms.capacity:
            found.append(Rule("Trips stay within the capacity", rule_behind("model.capacity")))
        return found

    def figures(self, draft: Draft, elasticities: Elasticities | None) -> Figures:
        return self._figures(draft, elasticities)

    def verdict(self, draft: Draft, elasticities: Elasticities | None) -> Verdict:
        reaction, instance = self._reaction(draft, elasticities), self._with(draft, elasticities)
        bills, (gain, in_profit) = bill_changes(reaction), gains_of(instance, reaction)
        return Verdict(
            self.figures(draft, elasticities),
            table_faults(instance, draft.plans, reaction),
            bill_bars(bills) if instance.terms.has_customers else [],
            who_pays(bills, instance.terms),
            list(table_cautions(self.today, draft.plans, reaction)),
            (gain.lowest, gain.highest),
            " ".join(self._about(gain, in_profit, instance.today_reaction.profit)),
        )

    def optimise(
        self, draft: Draft, locked: Locked, elasticities: Elasticities | None, watcher: Watcher
    ) -> Optimised:
        instance = starting_from(self._with(draft, elasticities), draft.plans)
        found = solve(instance, 600, watcher.note, locked, watcher.stopping, keeps_its_cars=True)
        plans = tuple(with_opened_rates(instance.terms, found.plans))
        return Optimised(draft._replace(plans=plans), getattr(found.market.menu, self.goal))

    def _about(self, gain: Gain, in_profit: Gain | None, today: float) -> Iterator[str]:
        """In the units of the report's first page."""
        months, period = (1, "") if self.goal == "members" else (MONTHS_A_YEAR, " a year")
        unit = f" {self.goal}" * (self.goal in ("trips", "members")) + period
        own, low, high, first, last = (
            signed(months * x)
            for x in (gain.amount, gain.lowest, gain.highest, gain.first_year, gain.long_run)
        )
        yield f"It changes the {self.goal} by {own}{period} on today."
        yield f"The range is {low} to {high}{could_lose(gain, today, self.goal)}."
        yield f"The first year brings {first}, and the long run {last}{unit}."
        if in_profit:
            own, low, high = (
                signed(MONTHS_A_YEAR * x)
                for x in (in_profit.amount, in_profit.lowest, in_profit.highest)
            )
            yield f"The profit changes by {own} a year, with a range of {low} to {high}."

    def _draft(self, plans: Sequence[Plan], cars: Sequence[int]) -> Draft:
        """Its plans all have a name, and the new ones a `like`."""
        terms = to_judge(self._instance.terms, plans, self._instance.price(plans, self._fares))
        named = (
            plan.model_copy(update={"name": anchor.name, "like": anchor.like})
            for plan, anchor in zip(plans, terms.anchors, strict=True)
        )
        return Draft(tuple(named), tuple(terms.origins), tuple(cars))

    def _stations(self) -> Iterator[Station]:
        fleet = fleet_figures(self._instance, self._instance.today_reaction)
        for each in fleet.stations if fleet else ():
            ending = "" if self.goal == "profit" else "_for_the_goal"
            effects = (
                f"one {word} {signed(effect)}"
                for word in ("more", "fewer")
                if (effect := getattr(each, f"one_{word}{ending}")) is not None
            )
            lost = quantity(round(each.trips_lost or 0, 1))
            figures = ", ".join(
                [f"{percent(each.in_use_share, 0)} in use", f"{lost} lost", *effects]
            )
            yield Station(each.name, each.vehicle_class, each.label, each.cars, figures)

    def _recalibrated(self, elasticities: Elasticities | None) -> CalibratedInstance:
        """As a run with these two settings has it, which is not safe by default."""
        if not elasticities:
            return self._instance
        other = self._instance.with_elasticities(*elasticities)
        return other.with_rules(max_loss_percent=None) if other.terms.is_safe_by_default else other

    def _with(self, draft: Draft, elasticities: Elasticities | None) -> CalibratedInstance:
        pools = self._instance.terms.pools
        changes = [cars - pool.cars for cars, pool in zip(draft.cars, pools, strict=True)]
        return self._at(elasticities).with_cars(changes)

    def _react(self, draft: Draft, elasticities: Elasticities | None) -> Reaction:
        instance = self._with(draft, elasticities)
        return instance.reaction_to(instance.price(draft.plans, self._fares))

    def _figures_of(self, draft: Draft, elasticities: Elasticities | None) -> Figures:
        reaction = self._reaction(draft, elasticities)
        found = table_figures(self._instance, draft.plans, reaction)
        return Figures(
            found.profit,
            found.revenue,
            found.trips,
            found.members_by_plan,
            (found.leavers, found.joiners),
            sum(draft.cars) or None,
            trips_lost(self._at(elasticities), reaction).sum()
            if isinstance(reaction, Crowded)
            else None,
        )
