"""The tables that the rules on prices allow, as vectors of the prices that may move.

Prices that must stay equal share one entry of the vector.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import replace

import numpy as np

from fareplan.calibrated.fit.instance import Terms
from fareplan.calibrated.rules.grid import Grid
from fareplan.calibrated.rules.ranges import (
    TOLERANCE,
    Bound,
    Cell,
    Order,
    Range,
    price_orders,
    price_ranges,
)
from fareplan.calibrated.rules.start import with_opened_rates
from fareplan.calibrated.search.links import Link
from fareplan.calibrated.search.margins import Margin
from fareplan.calibrated.search.ties import class_leaders, equal_groups, followed_by
from fareplan.errors import InputError
from fareplan.pricing.billing.trips import Numbers
from fareplan.pricing.plans.money import smallest_step
from fareplan.pricing.plans.parts import TRIP_TYPES, Price, unit
from fareplan.pricing.plans.plan import PARTS, PRICES, Plan, plan_fields, plan_names

_MONTHLY_FEE = "registration_fee"
_NO_PARTS = {key: Plan.model_fields[key].default for key in PARTS}


class Space:
    def __init__(
        self,
        terms: Terms,
        locked: Mapping[Cell, float | None],
        strictly: Sequence[Order] = (),
        classes_together: bool = False,
        margins: Sequence[Margin] = (),
    ) -> None:
        """`locked` prices stay as given, or left out, whatever their ranges.

        `strictly` are further orders, which allow no equality. With `classes_together` only one
        class's prices are on their steps, and the other classes' are multiples of them.
        """
        self._terms, self._today, self.margins = terms, terms.anchors, margins
        ranges = price_ranges(terms)
        orders = [o for o in price_orders(terms, ranges) if not {o.lower, o.higher} <= set(locked)]
        for cell, value in locked.items():
            if value is None:
                ranges.pop(cell, None)
            else:
                at = Bound(value, ("a locked price",))
                price = ranges[cell].price if cell in ranges else PRICES[cell[1]]
                grid = Grid(smallest_step(value, terms.decimals))
                ranges[cell] = Range(price, at, at, value, grid)
        orders = [order for order in orders if {order.lower, order.higher} <= ranges.keys()]
        self._all = dict(ranges)
        leaders = class_leaders(ranges, locked) if classes_together else {}
        self.factor_of = dict.fromkeys(ranges, 1.0)
        for cell, (leader, factor) in leaders.items():
            ranges[leader] = followed_by(ranges[leader], ranges.pop(cell), factor)
            self.factor_of[cell] = factor
        own = [order for order in orders if {order.lower, order.higher} <= ranges.keys()]
        self.cells = equal_groups(ranges, own)
        self.entry_of = {cell: j for j, group in enumerate(self.cells) for cell in group}
        self.entry_of |= {cell: self.entry_of[leader] for cell, (leader, _) in leaders.items()}
        of_fares = {cell: j for cell, j in self.entry_of.items() if cell[1] != _MONTHLY_FEE}
        self.fare_entries_of = [
            np.array([j for (p, _), j in of_fares.items() if p == place], np.intp)
            for place in range(len(self._today))
        ]
        links = [self._link(order, is_strict=False) for order in orders]
        links += [self._link(order, is_strict=True) for order in strictly]
        self._sums = list(map(self._sum, margins))
        self._links = [x for x in links if len(dict(x.weights)) > 1 or x.gap > 0] + self._sums
        shared = [self._shared_range(group, ranges, own) for group in self.cells]
        self._ranges = self._tightened([self._on_its_steps(j, r) for j, r in enumerate(shared)])
        self.low, self.high = _ends(self._ranges)
        self.step = np.array([each.grid.step for each in self._ranges])
        self.home = np.array([self._home(j, shared[j]) for j in range(len(shared))])

        self.order_matrix = np.zeros((len(self._links), len(self.cells)))
        for row, link in zip(self.order_matrix, self._links, strict=True):
            for j, weight in link.weights:
                row[j] += weight
        self.order_gaps = np.array([link.gap for link in self._links])

    def price_of(self, cell: Cell) -> Price:
        return self._all[cell].price

    def with_only(self, free: Collection[int], others: Numbers) -> "Space":
        """The tables in which all other entries have these values, which must keep the orders."""
        narrower, fixed = copy(self), (Bound(value, ()) for value in others.tolist())
        narrower._ranges = self._tightened(
            [
                own if j in free else replace(own, low=at, high=at)
                for j, (own, at) in enumerate(zip(self._ranges, fixed, strict=True))
            ]
        )
        narrower.low, narrower.high = _ends(narrower._ranges)
        return narrower

    @property
    def today(self) -> Numbers:
        """Each entry's value today. NaN where the prices that share it differ today."""
        found = []
        for group in self.cells:
            own = (
                self._today[p].prices.get(n, self.price_of((p, n)).when_lacking) for p, n in group
            )
            first, *others = set(own)
            found.append(math.nan if others else first)
        return np.array(found)

    def printed_prices(self) -> list[int]:
        """For each entry, how many prices of a printed table move with it."""
        cells = Counter(
            (j, cell[0], self.price_of(cell).group) for cell, j in self.entry_of.items()
        )
        sizes, is_even = [0] * len(self.cells), ~np.isnan(self.today)
        for (j, *_), count in cells.items():
            sizes[j] += 1 if count == len(TRIP_TYPES) and is_even[j] else count
        return sizes

    def vector_of(self, plans: Sequence[Plan]) -> Numbers:
        """Of the anchors at other prices, as nearly as the ranges allow."""
        prices = [plan.prices for plan in with_opened_rates(self._terms, plans)]
        leaders = (group[0] for group in self.cells)
        own = [prices[p].get(name, self.price_of((p, name)).when_lacking) for p, name in leaders]
        return np.asarray(np.clip(own, self.low, self.high))

    def places_of(self, prices: Numbers) -> Numbers:
        """On its grid, the number of the point that is nearest to each entry."""
        pairs = zip(self._ranges, prices.tolist(), strict=True)
        return np.rint([own.grid.place_of(value) for own, value in pairs])

    def points(self, places: Numbers) -> Numbers:
        """The inverse of `places_of`, along the last axis."""
        values: Numbers = (places * self.step).round(9)
        for j, own in enumerate(self._ranges):
            if own.grid.endings != (0,):
                values[..., j] = own.grid.points(places[..., j])
        return values

    def keeps_the_orders(self, prices: Numbers) -> bool:
        return bool((self.order_matrix @ prices >= self.order_gaps - TOLERANCE).all())

    def missed_by(self, prices: Numbers) -> float:
        """How far these are outside the margins, which rounding several prices may bring about."""
        short = (x.gap - sum(weight * prices[j] for j, weight in x.weights) for x in self._sums)
        return float(sum(each for each in short if each > TOLERANCE))

    def fees(self, prices: Numbers) -> Numbers:
        cells = ((place, _MONTHLY_FEE) for place in range(len(self._today)))
        return np.array([prices[self.entry_of[c]] if c in self.entry_of else 0.0 for c in cells])

    def plan(self, place: int, prices: Numbers) -> Plan:
        """Unchecked, for speed."""
        own, today = self._prices_of(place, prices), self._today[place]
        fields = {
            key: tuple(x) if isinstance(x, list) else x for key, x in plan_fields(own).items()
        }
        has_entries = not own.keys() <= PRICES.keys()
        return (today.repriced(own) if has_entries else today).model_copy(update=_NO_PARTS | fields)

    def plans(self, prices: Numbers) -> tuple[Plan, ...]:
        """An opened fee that has come out as 0 is left out again."""
        return tuple(
            today.with_prices(
                {
                    name: round(value, 9)
                    for name, value in self._prices_of(place, prices).items()
                    if value or name in today.prices or name.startswith("tier_")
                }
            )
            for place, today in enumerate(self._today)
        )

    def nearest_to(self, other: "Space", prices: Numbers) -> Numbers:
        """The allowed table nearest to one of another space. Its leaders are settled first."""
        cells = [group[0] for group in self.cells]
        wanted = np.array([prices[other.entry_of[c]] * other.factor_of[c] for c in cells])
        has_stayed = np.abs(prices - other.home)[[other.entry_of[c] for c in cells]] < TOLERANCE
        order = sorted(
            range(len(cells)), key=lambda j: (not has_stayed[j], other.factor_of[cells[j]] != 1)
        )
        return self.fixing(wanted, order)[0]

    def fixing(self, prices: Numbers, entries: Iterable[int]) -> tuple[Numbers, Numbers]:
        """The ends of all ranges, once these entries are fixed at their nearest allowed values."""
        ranges = self._ranges
        for j in entries:
            own = ranges[j]
            nearest = [own.grid.nearest(prices[j], further) for further in (0, -1, 1)]
            if abs(prices[j] - self.home[j]) < TOLERANCE:  # which may lie between two steps
                nearest.insert(0, self.home[j])
            # A minute fee that must equal an hourly rate may not fit it. The lowest always does.
            for value in (*nearest, own.low.value):
                with suppress(InputError):
                    at = Bound(_between(value, own), ())
                    fixed = replace(own, low=at, high=at)
                    ranges = self._tightened([*ranges[:j], fixed, *ranges[j + 1 :]])
                    break
        return _ends(ranges)

    def rounded(self, prices: Numbers) -> Numbers:
        """An allowed table near these prices."""
        return self.fixing(prices, np.argsort(-self.step / np.maximum(self.high, TOLERANCE)))[0]

    def _prices_of(self, place: int, prices: Numbers) -> dict[str, float]:
        cells = ((cell, j) for cell, j in self.entry_of.items() if cell[0] == place)
        return {cell[1]: float(prices[j]) * self.factor_of[cell] for cell, j in cells}

    def _link(self, order: Order, is_strict: bool) -> Link:
        cells = order.lower, order.higher
        lower, higher = (unit(cell[1]) * self.factor_of[cell] for cell in cells)
        gap, (one, other) = 1e-6 if is_strict else 0, (self._all[cell] for cell in cells)
        follows = any(self.factor_of[cell] != 1 for cell in cells)
        if follows and not is_strict and one.today == other.today:
            gap = -max(one.grid.step, other.grid.step)  # their leaders cannot keep them equal
        weights = (self.entry_of[order.higher], 1.0), (self.entry_of[order.lower], -lower / higher)
        return Link(weights, gap, (order.key,))

    def _sum(self, margin: Margin) -> Link:
        by_entry = defaultdict[int, float](float)
        for cell, weight in margin.weights:
            by_entry[self.entry_of[cell]] += weight * self.factor_of[cell]
        scale = max(map(abs, by_entry.values()), default=0) or 1
        weights = ((j, w / scale) for j, w in by_entry.items() if abs(w) > TOLERANCE)
        return Link(tuple(weights), margin.least / scale)

    def _shared_range(
        self, group: Sequence[Cell], ranges: Mapping[Cell, Range], orders: Sequence[Order]
    ) -> Range:
        keys = tuple(order.key for order in orders if {order.lower, order.higher} <= set(group))
        shared = ranges[group[0]]
        for other in (ranges[cell] for cell in group[1:]):
            shared = shared.within(other.low, other.high)
            shared = shared if other.today == shared.today else replace(shared, today=None)
        low, high = (Bound(end.value, (*end.keys, *keys)) for end in (shared.low, shared.high))
        return replace(shared, low=low, high=high)

    def _on_its_steps(self, j: int, allowed: Range) -> Range:
        """With its ends on whole steps. A price that is fixed anyway may lie between steps."""
        if allowed.is_fixed:
            return allowed
        low, high = allowed.low, allowed.high
        first, last = allowed.grid.at_least(low.value), allowed.grid.at_most(high.value)
        if first <= last:
            return replace(allowed, low=Bound(first, low.keys), high=Bound(last, high.keys))
        if _may_stay(allowed):
            assert allowed.today is not None
            return allowed.within(Bound(allowed.today, low.keys), Bound(allowed.today, high.keys))
        raise self._conflict(j, allowed)

    def _tightened(self, ranges: Sequence[Range]) -> list[Range]:
        """Each link narrows the ranges of its entries, until none has more to say."""
        ranges, has_changed = list(ranges), True
        while has_changed:
            has_changed = False
            for link in self._links:
                if narrower := link.narrowed(ranges):
                    ranges[narrower[0]], has_changed = self._on_its_steps(*narrower), True
        return ranges

    def _home(self, j: int, before_rounding: Range) -> float:
        """Today's price, or the allowed one that is nearest to it."""
        own, today = self._ranges[j], before_rounding.today
        if today is not None and _may_stay(before_rounding):
            return today
        near = own.price.when_lacking if today is None else today
        return _between(own.grid.nearest(_between(near, own)), own)

    def _conflict(self, j: int, allowed: Range) -> InputError:
        def demand(words: str, bound: Bound) -> str:
            keys = " with ".join(f"'{key}'" for key in dict.fromkeys(bound.keys))
            return f"{words} {bound.value:.10g} ({keys})"

        place, name = self.cells[j][0]
        demands = [demand("at least", allowed.low), demand("at most", allowed.high)]
        if allowed.low.value <= allowed.high.value:
            demands.append(allowed.grid.demand or f"a multiple of {allowed.grid.step:g}")
        return InputError(
            f"The rules cannot all hold: the {name} of {plan_names(self._today)[place]} would have "
            f"to be {' and '.join(demands)}. Loosen one of them."
        )


def _may_stay(allowed: Range) -> bool:
    today = allowed.today
    if today is None or abs(_between(today, allowed) - today) > TOLERANCE:
        return False
    has_room = allowed.low.value <= allowed.high.value + TOLERANCE
    return has_room and (allowed.grid.holds(today) or allowed.is_fixed or not allowed.grid.demand)


def _between(value: float, allowed: Range) -> float:
    return round(min(max(value, allowed.low.value), allowed.high.value), 9)


def _ends(ranges: Sequence[Range]) -> tuple[Numbers, Numbers]:
    low, high = np.array([(each.low.value, each.high.value) for each in ranges], float).T
    return low, np.maximum(low, high)
