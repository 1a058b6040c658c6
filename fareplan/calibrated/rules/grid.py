"""The values that one price may take: whole steps, or those with certain endings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Numbers

_UNITS = 10_000  # in one unit of money: no step is finer
_NOISE = 1e-9


@dataclass(frozen=True)
class Grid:
    """Every multiple of `period`, plus each of the `endings`. Its points are numbered from 0."""

    period: float
    endings: tuple[float, ...] = (0.0,)
    demand: str = ""  # in words, if a rule asks for it. Otherwise today's price may stay off it

    @classmethod
    def of_the_rules(
        cls, step: float | None, endings: Sequence[float] | None, least: float
    ) -> Self:
        """An ending of 0.9 repeats with each 1, one of 0.09 with each 0.1, and 80 with each 100."""
        of_a_step = f"a multiple of {step or 0:.10g} ('rules.price_step')"
        if not endings:
            return cls(step, demand=of_a_step) if step else cls(least)
        units = sorted({round(ending * _UNITS) for ending in endings})
        if least == 1 and any(each % _UNITS for each in units):
            raise InputError("'rules.price_endings' has decimals, which the 'currency' has not.")
        period = 10 ** len(str(units[-1])) if units[-1] else _UNITS
        demand = f"a price that ends in {' or '.join(f'{u / _UNITS:g}' for u in units)}"
        demand += " ('rules.price_endings')"
        if step:
            whole = round(step * _UNITS)
            both = math.lcm(period, whole)
            units = [u + n for n in range(0, both, period) for u in units if not (u + n) % whole]
            if not units:
                raise InputError(f"The rules cannot all hold: {of_a_step} is never {demand}.")
            period, demand = both, f"{demand} and {of_a_step}"
        return cls(period / _UNITS, tuple(u / _UNITS for u in units), demand)

    @property
    def step(self) -> float:
        """From one point to the next, on average."""
        return self.period / len(self.endings)

    def place_of(self, value: float) -> float:
        """A fraction, for a value between two points."""
        if self.endings == (0,):
            return value / self.period
        laps, rest = divmod(value, self.period)
        around = (self.endings[-1] - self.period, *self.endings, self.endings[0] + self.period)
        return laps * len(self.endings) + float(np.interp(rest, around, range(-1, len(around) - 1)))

    def points(self, places: Numbers) -> Numbers:
        laps, ending = np.divmod(places, len(self.endings))
        return np.asarray(laps * self.period + np.take(self.endings, ending.astype(int))).round(9)

    def point(self, place: int) -> float:
        laps, ending = divmod(place, len(self.endings))
        return round(laps * self.period + self.endings[ending], 9)

    def nearest(self, value: float, further: int = 0) -> float:
        return self.point(round(self.place_of(value)) + further)

    def at_least(self, value: float) -> float:
        return self.point(math.ceil(self.place_of(value - _NOISE)))

    def at_most(self, value: float) -> float:
        return self.point(math.floor(self.place_of(value + _NOISE)))

    def holds(self, value: float) -> bool:
        return abs(self.nearest(value) - value) < _NOISE
