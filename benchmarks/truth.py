"""Searches on an invented market's truth, for the best table to judge the advice by."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from towns import PLANS, Town

from fareplan.pricing.plans.plan import PRICES, Plan


@dataclass(frozen=True)
class Tables:
    """Those within 20% of today's: a factor for each price that is charged, and no rounding."""

    today: list[Plan]

    @property
    def parts(self) -> list[tuple[int, str]]:
        return [
            (p, part)
            for p, plan in enumerate(self.today)
            for part in dict.fromkeys(PRICES[n].part_name for n, v in plan.prices.items() if v)
            if not part.endswith("_km")
        ]

    def at(self, factors: np.ndarray) -> list[Plan]:
        by = dict(zip(self.parts, factors.tolist(), strict=True))
        return [
            plan.with_prices(
                {n: v * by.get((p, PRICES[n].part_name), 1) for n, v in plan.prices.items()}
            )
            for p, plan in enumerate(self.today)
        ]

    def best(self, profit: Callable[[np.ndarray], float]) -> np.ndarray:
        """The factors at which a smooth profit is highest."""
        ones = np.ones(len(self.parts))
        today = abs(profit(ones))
        return minimize(
            lambda factors: -100 * profit(factors) / today,
            ones,
            bounds=[(0.8, 1.2)] * len(ones),
            options={"ftol": 1e-5, "eps": 1e-4},
        ).x


def best_for(town: Town) -> list[tuple[list[Plan], np.ndarray]]:
    """A table and the cars: with today's cars, and with any."""
    tables = Tables(PLANS)
    factors = np.ones(len(tables.parts))
    for _ in range(2):
        factors = _better_prices(town, factors, town.cars)
    prices_alone = tables.at(factors)
    cars = _better_cars(town, prices_alone, town.cars)
    plans = tables.at(_better_prices(town, factors, cars))
    return [(prices_alone, town.cars), (plans, _better_cars(town, plans, cars))]


def _better_prices(town: Town, factors: np.ndarray, cars: np.ndarray) -> np.ndarray:
    """A calendar is slow and has steps. So it only gives slopes, for what crowding adds."""
    tables = Tables(PLANS)
    here = town.future(tables.at(factors), cars)

    def as_crowded_as_here(other: np.ndarray) -> float:
        return town.future(tables.at(other), cars, like=here).profit.sum()

    def crowding(other: np.ndarray) -> float:
        return town.future(tables.at(other), cars).profit.sum() - as_crowded_as_here(other)

    steps = 0.1 * np.eye(len(factors))
    slopes = np.array([crowding(factors + step) - crowding(factors - step) for step in steps]) / 0.2
    return tables.best(lambda other: as_crowded_as_here(other) + slopes @ (other - factors))


def _better_cars(town: Town, plans: list[Plan], cars: np.ndarray) -> np.ndarray:
    """Everybody keeps to one station, so one calendar tries a change at all of them."""
    while True:
        tried = np.array([cars, cars + 1, np.maximum(cars - 1, 1)])
        best = np.argmax([town.future(plans, each).profit for each in tried], axis=0)
        if not best.any():
            return cars
        cars = np.choose(best, tried)
