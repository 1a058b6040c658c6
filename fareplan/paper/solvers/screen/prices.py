"""Dual prices of fairness (eq. 10) and capacity (eq. 9), for many tables at once.

Without integrality, and with capacity priced, a table splits into one small LP for each plan and
trip type: maximise Σ margin·trips with trips ≤ limit and trips ≤ fair_share·Σ trips. Its dual
gives each segment a `worth` per trip asked for, and Σ worth·limit bounds the LP *whatever the
limits are*. So prices found for one table bound all others, and inexact prices are still valid.
"""

from collections.abc import Callable

import numpy as np

from fareplan.paper.solvers.economics import Floats, Indices, Mask, ratio

_MOST_CUTS = 12

# For points x of some rows: the value, a slope, and a by-product that mixes like the slope.
Tangent = Callable[[Floats, Indices], tuple[Floats, Floats, Floats]]


def fairness_prices(margin: Floats, limit: Floats, fair_share: Floats) -> Floats:
    """ρ, the `worth`, from the LP of each plan and trip type. The arrays are (segment, ...)."""
    shape = margin.shape
    margin, limit, fair_share = (
        np.broadcast_to(array, shape).reshape(shape[0], -1) for array in (margin, limit, fair_share)
    )
    problems = _Problems(margin, limit, fair_share)
    worth, _ = problems.solve(problems.margin)
    unsorted = np.empty_like(worth)
    unsorted.ravel()[problems.order] = worth
    return unsorted.reshape(shape)


def capped_segments(limit: Floats, fair_share: Floats) -> Mask:
    """Those that fairness cuts short, if every trip pays. The arrays are (segment, ...)."""
    flat = (
        np.broadcast_to(array, limit.shape).reshape(len(limit), -1) for array in (limit, fair_share)
    )
    own_limit, own_share = flat
    problems, capped = _Problems(own_limit, own_limit, own_share), np.empty(own_limit.shape, bool)
    capped.ravel()[problems.order] = np.arange(len(limit))[:, None] < problems.totals()[0].argmin(0)
    return capped.reshape(limit.shape)


def capacity_prices(margin: Floats, limit: Floats, fair_share: Floats, capacity: Floats) -> Floats:
    """λ of each table: (trip type, table). The arrays are (segment, trip type, plan, table)."""
    segments, types, plans, tables = margin.shape
    price = np.zeros(types * tables)
    room = np.repeat(capacity, tables)
    tight = np.flatnonzero(limit.sum(axis=(0, 2)).ravel() > room)
    if len(tight):
        by_plan = (
            np.broadcast_to(array, margin.shape).transpose(0, 2, 1, 3).reshape(segments, plans, -1)
            for array in (margin, limit, fair_share)
        )
        problems = _Problems(*(array[:, :, tight].reshape(segments, -1) for array in by_plan))
        room = room[tight]

        def tangent(price: Floats, rows: Indices) -> tuple[Floats, Floats, Floats]:
            some = problems.select((np.arange(plans)[:, None] * len(tight) + rows).ravel())
            worth, served = some.solve(some.margin - np.tile(price, plans))
            value = (worth * some.limit).sum(axis=0).reshape(plans, -1).sum(axis=0)
            spare = room[rows] - served.reshape(plans, -1).sum(axis=0)
            return value + price * room[rows], spare, spare

        highest = problems.margin.reshape(-1, len(tight)).max(axis=0)
        price[tight], _ = _minimise(tangent, np.maximum(highest, 0) + 1e-9)
    return price.reshape(types, tables)


class _Problems:
    """LPs side by side, each with its segments sorted so that fairness caps the first ones."""

    def __init__(
        self, margin: Floats, limit: Floats, fair_share: Floats, *, is_sorted: bool = False
    ) -> None:
        if not is_sorted:
            rank = np.argsort(-ratio(limit, fair_share), axis=0, kind="stable")
            self.order = rank * limit.shape[1] + np.arange(limit.shape[1])
            margin, limit, fair_share = (a.take(self.order) for a in (margin, limit, fair_share))
        self.margin, self.limit, self.fair_share = margin, limit, fair_share

    def select(self, rows: Indices) -> "_Problems":
        arrays = (a.take(rows, axis=1) for a in (self.margin, self.limit, self.fair_share))
        return _Problems(*arrays, is_sorted=True)

    def solve(self, margin: Floats) -> tuple[Floats, Floats]:
        """The worth of each segment's trips, and the trips served.

        The one unknown is `pull`: what any trip is worth for letting capped segments grow.
        """
        pull, served = self._when_all_trips_pay(np.maximum(margin, 0))
        has_demand = self.fair_share > 0
        pays = ((margin > 0) & has_demand).any(axis=0)
        served *= pays
        mixed = np.flatnonzero(pays & ((margin < 0) & has_demand).any(axis=0))
        if len(mixed):
            some, their_margin = self.select(mixed), margin.take(mixed, axis=1)

            def tangent(pull: Floats, rows: Indices) -> tuple[Floats, Floats, Floats]:
                return some.select(rows)._tangent(their_margin.take(rows, axis=1), pull)

            enough = np.maximum(pull[mixed], -their_margin.min(axis=0)) * (1 + 1e-9) + 1e-9
            pull[mixed], served[mixed] = _minimise(tangent, enough)
        return self._worth(margin, pull)[0], served

    def totals(self) -> tuple[Floats, Floats]:
        """For each number of capped segments: the total that it allows, and the others' share."""
        uncapped_share = 1 - (_running_sum(self.fair_share) - self.fair_share)
        uncapped_trips = _running_sum(self.limit[::-1])[::-1]
        possible = uncapped_share > 1e-9
        return np.where(possible, ratio(uncapped_trips, uncapped_share), np.inf), uncapped_share

    def _when_all_trips_pay(self, margin: Floats) -> tuple[Floats, Floats]:
        """The closed form: the largest total with total = Σ min(limit, fair_share·total)."""
        totals, uncapped_share = self.totals()
        at = totals.argmin(axis=0) * totals.shape[1] + np.arange(totals.shape[1])
        gain = self.fair_share * margin
        capped_gain = (_running_sum(gain) - gain).take(at)
        return capped_gain / uncapped_share.take(at), totals.take(at)

    def _worth(self, margin: Floats, pull: Floats) -> tuple[Floats, Floats]:
        """Spend `pull` on the fairness prices of the first segments; the rest keep their gain."""
        gain = np.maximum(margin + pull, 0)
        unpaid = np.maximum(_running_sum(self.fair_share * gain) - pull, 0)
        return np.minimum(gain, ratio(unpaid, self.fair_share)), gain

    def _tangent(self, margin: Floats, pull: Floats) -> tuple[Floats, Floats, Floats]:
        worth, gain = self._worth(margin, pull)
        total = (ratio(self.limit, self.fair_share) * (worth > 0)).max(axis=0)
        served = (np.minimum(self.limit, self.fair_share * total) * (gain > 0)).sum(axis=0)
        return (worth * self.limit).sum(axis=0), served - total, served


def _running_sum(rows: Floats) -> Floats:
    """cumsum down the first axis; adding whole rows is several times faster on wide arrays."""
    if rows.shape[1] < 256:
        return rows.cumsum(axis=0)
    result = rows.copy()
    for index in range(1, len(result)):
        result[index] += result[index - 1]
    return result


def _minimise(tangent: Tangent, high: Floats) -> tuple[Floats, Floats]:
    """Minimise convex, piecewise linear functions on [0, high] by intersecting their tangents.

    Returns the minimisers, and the by-product mixed as a zero slope mixes the last two tangents.
    """
    count = len(high)
    rows = np.arange(count)
    ends = np.concatenate([np.zeros(count), high])
    both = np.stack([ends, *tangent(ends, np.concatenate([rows, rows]))])
    left, right = both[:, :count], both[:, count:]  # each: point, value, slope, by-product
    best, mixed = np.zeros(count), left[3].copy()
    going = left[2] < 0
    for _ in range(_MOST_CUTS):
        rows, left, right = rows[going], left[:, going], right[:, going]
        if not len(rows):
            break
        turn = np.maximum(right[2] - left[2], 1e-300)
        crossing = (left[1] - right[1] + right[2] * right[0] - left[2] * left[0]) / turn
        point = np.minimum(np.maximum(crossing, left[0]), right[0])
        middle = np.stack([point, *tangent(point, rows)])
        best[rows] = point
        mixed[rows] = left[3] + (right[3] - left[3]) * np.minimum(-left[2], turn) / turn
        predicted = left[1] + left[2] * (point - left[0])
        going = middle[1] - predicted > 1e-9 * (np.abs(middle[1]) + 1)
        falling = middle[2] < 0
        left, right = np.where(falling, middle, left), np.where(falling, right, middle)
    return best, mixed
