"""The rules on what a table brings about, each as a limit on one measure."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fareplan.calibrated.fit.instance import CalibratedInstance
from fareplan.calibrated.model import measures
from fareplan.calibrated.model.beliefs import GainUnder
from fareplan.calibrated.model.crowding import Crowded
from fareplan.calibrated.model.measures import Measure
from fareplan.calibrated.model.reactions import Reaction
from fareplan.pricing.plans.parts import TRIP_TYPE_LABELS

_MOST_ROOM = 1e3  # a limit that stands for none would swamp the search's arithmetic


@dataclass(frozen=True)
class Condition:
    measure: Measure
    limit: float
    unit: float  # of its room: the measure's scale for a floor, and minus that for a ceiling
    fault: Callable[[float], str]  # what is wrong with a value, citing the rule's key

    def room(self, reaction: Reaction, smooth: bool = False) -> float:
        """How far the table is inside the rule, as a share. Below 0 it breaks it."""
        value = (self.measure.smooth_value if smooth else self.measure.value)(reaction)
        return min((value - self.limit) / self.unit, _MOST_ROOM)


def conditions_of(instance: CalibratedInstance) -> Iterator[Condition]:
    rules, who = instance.rules, instance.population

    def at_least(measure: Measure, limit: float, fault: Callable[[float], str]) -> Condition:
        return Condition(measure, limit, measure.scale(who), fault)

    def at_most(measure: Measure, limit: float, fault: Callable[[float], str]) -> Condition:
        return Condition(measure, limit, -measure.scale(who), fault)

    if share := rules.min_members_share:
        today = float(who.members.weight.sum())
        yield at_least(
            measures.MEMBERS,
            share * today,
            lambda members: (
                f"members are {members / today:.1%} of today's, and "
                f"'rules.min_members_share' asks for {rules.min_members_share:.1%}"
            ),
        )
    if share := rules.min_trips_share:
        trips = measures.TRIPS.value(instance.today_reaction)
        yield at_least(
            measures.TRIPS,
            share * trips,
            lambda new: (
                f"trips are {new / trips:.1%} of today's, and 'rules.min_trips_share' asks for "
                f"{rules.min_trips_share:.1%}"
            ),
        )
    if (profit := least_profit(instance)) is not None:
        words = f"profit is {{:z,.0f}} a month, and 'rules.min_profit' asks for {profit:z,.0f}"
        yield at_least(measures.PROFIT, profit, words.format)
    if (loss := rules.max_loss_percent) is not None:
        revenue, beliefs = measures.REVENUE.value(instance.today_reaction), instance.over_the_range

        def could_lose(gain: float) -> str:
            return (
                f"it could lose {-gain:,.0f} a month, which is {-100 * gain / revenue:.2g}% of "
                f"today's revenue, and 'rules.max_loss_percent' allows {loss:g}%"
            )

        for belief in range(len(beliefs)):
            yield at_least(GainUnder(beliefs, belief), -loss / 100 * revenue, could_lose)
    if (percent := rules.max_bill_rise_percent) is not None:
        yield at_most(
            measures.BILL_RISE,
            percent / 100,
            lambda rise: (
                f"one member in twenty pays {rise:+.1%} or more, and "
                f"'rules.max_bill_rise_percent' allows {percent / 100:.1%}"
            ),
        )
    if (floor := instance.terms.fleet_rules.min_availability) and instance.terms.pools:
        now = instance.today_reaction
        assert isinstance(now, Crowded)
        if (have_it := now.availability(len(instance.terms.pools)) >= floor).any():
            words = (
                "a station serves only {:.1%} of its requests, and 'fleet.min_availability' asks "
                f"for {floor:.1%}"
            )
            yield at_least(measures.Availability(have_it, floor), floor, words.format)
    for trip_type, most in enumerate(instance.terms.capacity or ()):
        words = (
            f"there are {{:,.0f}} trips a month of the type '{TRIP_TYPE_LABELS[trip_type].lower()}'"
            f", and 'model.capacity' with 'model.capacity_share' allows {most:,.0f}"
        )
        yield at_most(measures.TripsMade(trip_type), most, words.format)


def broken(conditions: list[Condition], reaction: Reaction, tolerance: float = 0) -> list[str]:
    """Of the conditions that make up one rule, only the worst."""
    worst: dict[object, Condition] = {}
    for rule in (rule for rule in conditions if rule.room(reaction) < -tolerance):
        worst[rule.fault] = min(worst.get(rule.fault, rule), rule, key=lambda c: c.room(reaction))
    return [rule.fault(rule.measure.value(reaction)) for rule in worst.values()]


def least_profit(instance: CalibratedInstance) -> float | None:
    floor = instance.rules.min_profit
    return instance.today_reaction.profit if floor == "today" else floor
