"""What should make a reader doubt a menu's figures, however well they are proven."""

from collections.abc import Iterator

from fareplan.pricing.instance import Instance
from fareplan.pricing.plan import PRICES
from fareplan.pricing.rules import places
from fareplan.pricing.solution import Outcome

_BUSY_HOURS = 12  # a day, on average over the whole fleet; our assumption
_VEHICLES_KEY = "'costs.vehicles_per_customer'"


def cautions(instance: Instance, outcome: Outcome) -> list[str]:
    """About a menu that a solver has chosen."""
    if not outcome.trips:
        return ["No menu serves a single whole trip at a profit, so these prices mean nothing."]
    return [*fleet_cautions(outcome), *_level_cautions(instance, outcome)]


def fleet_cautions(outcome: Outcome) -> Iterator[str]:
    """The model sizes the fleet by its members, and never asks whether it can make the trips."""
    hours = outcome.hours_per_vehicle_day
    if outcome.trips and outcome.vehicles < 1:
        yield (
            f"The profit pays for a fleet of {outcome.vehicles:.2g} vehicles, which is less than "
            f"one. Raise {_VEHICLES_KEY}."
        )
    if hours is not None and hours > _BUSY_HOURS:
        verdict = "impossible" if hours > 24 else "unlikely"
        yield (
            f"Each vehicle would be rented for {hours:,.1f} hours a day, which is {verdict}, so "
            f"the fleet costs more than the profit allows for. Raise {_VEHICLES_KEY}."
        )


def _level_cautions(instance: Instance, outcome: Outcome) -> Iterator[str]:
    on_top = [
        plan.prices[name] == levels[-1]
        for plan, place in zip(outcome.plans, places(instance), strict=True)
        for name, levels in place.levels.items()
        if PRICES[name].part.is_fee and len(levels) > 1
    ]
    if sum(on_top) > len(on_top) / 2:
        yield (
            f"{sum(on_top)} of the {len(on_top)} fees that could be chosen are on the highest "
            "level allowed. The levels, more than the customers, then decide these prices: with "
            "higher ones in 'menu.levels' the model would probably advise higher fees."
        )
