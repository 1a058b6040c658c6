"""Searches on an invented market's truth, for the best table to judge the advice by."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from towns import PLANS, Future, Town

from fareplan.pricing.plans.plan import PRICES, Plan

RANGE = 0.8, 1.2
Choice = tuple[list[Plan], np.ndarray]  # a table, and each station's cars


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

    def factors_of(self, plans: list[Plan]) -> np.ndarray:
        factors = {
            (p, PRICES[name].part_name): plans[p].prices[name] / price
            for p, plan in enumerate(self.today)
            for name, price in plan.prices.items()
            if price
        }
        return np.clip([factors[part] for part in self.parts], *RANGE)

    def best(
        self,
        profit: Callable[[np.ndarray], float],
        near: np.ndarray | None = None,
        within: float = np.inf,
    ) -> np.ndarray:
        """The factors at which a smooth profit is highest."""
        start = np.ones(len(self.parts)) if near is None else near
        scale = abs(profit(start))
        return minimize(
            lambda factors: -100 * profit(factors) / scale,
            start,
            bounds=np.clip([start - within, start + within], *RANGE).T,
            options={"ftol": 1e-5, "eps": 1e-4},
        ).x


def climb(town: Town, plans: list[Plan], cars: np.ndarray, move_cars: bool) -> Choice:
    """Prices and cars in turn, for as long as a round truly gains a thousandth."""
    tables = Tables(PLANS)
    factors, before = tables.factors_of(plans), -np.inf
    while (now := town.future(tables.at(factors), cars).profit.sum()) > before + abs(now) / 1000:
        factors, before = _better_prices(town, factors, cars), now
        if move_cars:
            cars = _better_cars(town, tables.at(factors), cars)
    return tables.at(factors), cars


def _better_prices(town: Town, factors: np.ndarray, cars: np.ndarray) -> np.ndarray:
    """A calendar is slow and has steps. So it only gives slopes, for what crowding adds.

    Those hold only nearby, so the calendar also chooses how far to go.
    """
    tables = Tables(PLANS)
    here = town.future(tables.at(factors), cars)

    def profit(other: np.ndarray, like: Future | None = None) -> float:
        return town.future(tables.at(other), cars, like).profit.sum()

    def crowding(other: np.ndarray) -> float:
        return profit(other) - profit(other, here)

    def smooth(other: np.ndarray) -> float:
        return profit(other, here) + slopes @ (other - factors)

    steps = 0.05 * np.eye(len(factors))
    slopes = np.array([crowding(factors + step) - crowding(factors - step) for step in steps]) / 0.1
    return max([factors, *(tables.best(smooth, factors, far) for far in (0.04, 0.12))], key=profit)


def _better_cars(town: Town, plans: list[Plan], cars: np.ndarray) -> np.ndarray:
    """Everybody keeps to one station, so one calendar tries a change at all of them."""
    while True:
        tried = np.array([cars, cars + 1, np.maximum(cars - 1, 1)])
        best = np.argmax([town.future(plans, each).profit for each in tried], axis=0)
        if not best.any():
            return cars
        cars = np.choose(best, tried)
