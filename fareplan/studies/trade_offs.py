"""The calibrated model's own studies, whose scenarios depend on the base run."""

import math

from fareplan.studies.study import BaseRun, Scenario, Study

_PROFIT_FLOORS = (-10, -5, -2.5, 0, 2.5, 5)  # percent of today's revenue, beside today's profit
_FLEET_SIZES = (0.8, 0.9, 1, 1.1, 1.2)  # of today's


def frontier(goal: str, base: BaseRun) -> Study:
    """Its floors run from the lowest to the highest."""
    if goal == "profit":
        return _against_members(base.members_share)
    digits = 2 - math.floor(math.log10(base.revenue or 1))
    floors: dict[str, object] = {}
    for percent in _PROFIT_FLOORS:
        amount = round(base.profit + percent / 100 * base.revenue, digits)
        floors |= {f"At least {amount:z,.0f}": amount} if percent else {"Today's profit": "today"}
    return Study(
        "frontier",
        f"{goal.capitalize()} against profit",
        f"What does it cost in profit to have more {goal}?",
        [Scenario(label, {"rules.min_profit": x}) for label, x in floors.items()],
        goal.capitalize(),
    )


def _against_members(members_share: float) -> Study:
    first = 5 * math.floor(20 * members_share + 1.1)
    stride = 5 * max(math.ceil((105 - first) / 25), 1)  # so that it always reaches today's members
    floors = range(first, first + 6 * stride, stride)
    key = "rules.min_members_share"
    return Study(
        "frontier",
        "Profit against members",
        "What does it cost to have more members than the most profitable table has?",
        [
            Scenario("No floor", {key: None}),
            *(Scenario(f"At least {p}% of today's", {key: p / 100}) for p in floors),
        ],
        "Members",
    )


def fleet_sizes(base: BaseRun, max_changes: int) -> Study:
    """Beyond the cars that must come or go, as many may move as the settings allow."""
    steps = (
        math.copysign(math.ceil(abs(round((f - 1) * base.cars, 6))), f - 1) for f in _FLEET_SIZES
    )
    sizes = sorted({max(base.cars + int(step), base.pools) for step in steps})
    return Study(
        "fleet",
        "Fleet size",
        "What if there were up to a fifth more or fewer cars, in the best places?",
        [
            Scenario(
                f"{cars:,} cars" + ", as today" * (cars == base.cars),
                {
                    "fleet.min_cars": cars,
                    "fleet.max_cars": cars,
                    "fleet.max_changes": abs(cars - base.cars) + max_changes,
                },
                cars,
            )
            for cars in sizes
        ],
        "Cars",
        "trips_lost",
    )
