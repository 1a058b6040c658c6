"""A table's result in the terms of the operator's own goal."""

from fareplan.calibrated.answer.market import Bolder, MarketFigures, TableFigures
from fareplan.pricing.plans.money import rounded
from fareplan.report.board import MONTHS_A_YEAR, result_in_words
from fareplan.report.calibrated.cars import other_cars
from fareplan.report.formats import change, count, signed

_EVEN = 0.0025  # of the revenue: a smaller profit or loss is breaking even


class Wording:
    """For a month, or for a year of such months. Members are not added up over the months."""

    def __init__(self, market: MarketFigures, currency: str = "", a_year: bool = False) -> None:
        self._market, self.goal = market, market.goal
        self._months = MONTHS_A_YEAR if a_year else 1
        self._period = "a year" if a_year else "a month"
        self.money = f"{currency} {self._period}".lstrip()
        self.factor = 1 if self.goal == "members" else self._months
        self.per = "" if self.goal == "members" else f" {self._period}"
        self.unit = {"trips": f"trips {self._period}", "members": "members"}.get(
            self.goal, self.money
        )

    def of(self, table: TableFigures) -> float:
        return float(getattr(table, self.goal))

    def amount(self, gain: float) -> str:
        return signed(self.factor * gain)

    def result(self, than: str = "") -> str:
        """To follow the table's name."""
        today, new = self._market.today, self._market.menu
        if self.goal == "profit":
            before, after = (self._months * table.profit for table in (today, new))
            return result_in_words(before, after, self.money, than)
        gain = self.factor * (self.of(new) - self.of(today))
        size, more = count(abs(gain)), "more" if gain >= 0 else "fewer"
        words = {
            "trips": f"carries {size} {more} trips {self._period}",
            "members": f"has {size} {more} members",
            "revenue": f"takes in {size} {self.money} {'more' if gain >= 0 else 'less'}",
        }[self.goal]
        return f"{words}{than} ({change(self.of(today), self.of(new))}), and {self.balance()}"

    def balance(self) -> str:
        today, new = self._market.today, self._market.menu
        before, gain = (self._months * x for x in (today.profit, new.profit - today.profit))
        amount = f"{count(abs(rounded(before) + rounded(gain)))} {self.money}"  # as in the bridge
        if abs(new.profit) <= _EVEN * new.revenue:
            return "breaks even"
        if new.profit < 0:
            return f"{'still ' * (today.profit < 0)}loses {amount}"
        return f"makes a profit of {amount}"

    def about_the_profit(self) -> str:
        """Where that is not the goal, and so may move either way."""
        if not (gain := self._market.profit_gain):
            return ""
        low, own, high, first = (
            signed(self._months * x)
            for x in (gain.lowest, gain.amount, gain.highest, gain.first_year)
        )
        text = f"The profit changes by {own} {self.money}, with a range of {low} to {high}"
        if first == own:
            return f"{text}."
        today, new = self._market.today, self._market.menu
        loss = -today.profit - gain.first_year
        text += f", and by {first} in the first year."
        if -new.profit <= _EVEN * new.revenue < loss:  # which the headline does not let on
            text += f" That year has a loss of about {count(MONTHS_A_YEAR * loss)}."
        return text

    def bolder(self, bolder: Bolder | None) -> str:
        if not bolder:
            return ""
        worst = count(-self._months * (bolder.profit_gain or bolder.gain).lowest)
        own = rounded(self.factor * self._market.gain.amount)
        instead = f" in place of {count(own)}" if own > 0 else ""
        risk = worst if self.goal == "profit" else f"{worst} {self.money} of today's profit"
        gain = self.factor * bolder.gain.amount
        return (
            f"A bolder table would {'lose only' if gain < 0 else 'gain'} {count(abs(gain))} "
            f"{self.unit}{instead}, but could lose {risk}. A trial of other prices would show "
            "whether it is safe."
        )


def better(market: MarketFigures) -> str:
    """What no table was found to do."""
    words = "earns more" if market.goal == "profit" else f"brings more {market.goal}"
    return words + " without risking a loss" * bool(market.bolder)


def moves_cars(market: MarketFigures) -> bool:
    return any(market.car_changes)


def keeps_todays(market: MarketFigures) -> bool:
    return market.menu.plans == market.today.plans and not moves_cars(market)


def what_is_new(market: MarketFigures, is_chosen: bool) -> str:
    """The subject of a sentence about the result."""
    table = f"the {'chosen' if is_chosen else 'new'} table"
    if market.menu.plans == market.today.plans:
        table = "today's table"
    return f"With {cars}, {table}" if (cars := other_cars(market)) else table.capitalize()
