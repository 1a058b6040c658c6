"""What a table means for the cars, whether they are counted or follow the members."""

from fareplan.calibrated.answer.market import MarketFigures
from fareplan.pricing.plans.money import rounded
from fareplan.report.board import MONTHS_A_YEAR
from fareplan.report.formats import count, counted, percent, quantity, signed
from fareplan.settings.pricing import Costs

_FEWEST_CARS = 0.5  # a smaller change is "less than one car"


def other_cars(market: MarketFigures) -> str:
    """To follow "With". Empty if no car is added, removed or moved."""
    changes = market.car_changes
    if net := sum(changes):
        return f"{counted(abs(net), 'car')} {'more' if net > 0 else 'fewer'}"
    moved = sum(change for change in changes if change > 0)
    return f"{counted(moved, 'car')} moved" if moved else ""


def following_cars(market: MarketFigures, costs: Costs, a_year: bool = False) -> str:
    """What the result owes to a fleet that grows and shrinks with the members."""
    months, period = (MONTHS_A_YEAR, "a year") if a_year else (1, "a month")
    fewer = market.today.members - market.menu.members
    saved = rounded(months * fewer * costs.of_a_members_vehicles)
    if market.fleet or not saved:
        return ""
    cars, gain = (
        abs(fewer) * costs.vehicles_a_member,
        rounded(months * market.gain_in_profit.amount),
    )
    size = f"{quantity(cars)} car{'s' * (quantity(cars) != '1')}" if cars >= _FEWEST_CARS else ""
    start = (
        f"The fleet is taken to follow the members, and so {'shrinks' if saved > 0 else 'grows'} "
        f"by {size or 'less than one car'}."
    )
    if saved < 0:
        return f"{start} That costs {count(-saved)} {period}, which is in the figures."
    share = ""
    if market.goal == "profit" and gain > 0:
        part = f"{percent(saved / gain, 0)} of the" if saved <= gain else "more than the whole"
        share = f", which is {part} gain"
    return (
        f"{start} That saves {count(saved)} {period}{share}. With today's fleet, the profit "
        f"changes by {signed(gain - saved)}."
    )


def owes_much_to_the_cars(market: MarketFigures, costs: Costs) -> bool:
    """Whether a fleet that follows the members makes a tenth of the change in profit, or more."""
    saved = (market.today.members - market.menu.members) * costs.of_a_members_vehicles
    return saved > abs(market.gain_in_profit.amount) / 10
