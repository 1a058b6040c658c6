"""How busy a table would keep the fleet, and when that cannot be believed."""

from collections.abc import Iterator

from fareplan.pricing.solving.solution import Outcome

_DAYS_A_MONTH = 365.25 / 12
_BUSY_HOURS = 12  # a day, on average over the whole fleet; our assumption
_VEHICLES_KEY = "'costs.vehicles_per_customer'"


def hours_a_vehicle_day(rented_minutes_a_month: float, vehicles: float) -> float | None:
    return rented_minutes_a_month / 60 / _DAYS_A_MONTH / vehicles if vehicles else None


def fleet_cautions(outcome: Outcome, is_fixed: bool = False) -> Iterator[str]:
    """Without stations the model never asks whether the fleet can make the trips."""
    hours = outcome.hours_per_vehicle_day
    remedy = "Check the number of cars." if is_fixed else f"Raise {_VEHICLES_KEY}."
    if outcome.trips and outcome.vehicles < 1:
        yield (
            f"The profit pays for a fleet of {outcome.vehicles:.2g} vehicles, which is less than "
            f"one. {remedy}"
        )
    if hours is not None and hours > _BUSY_HOURS:
        verdict = "impossible" if hours > 24 else "unlikely"
        yield (
            f"Each vehicle would be rented for {hours:,.1f} hours a day, which is {verdict}, so "
            f"the fleet costs more than the profit allows for. {remedy}"
        )
