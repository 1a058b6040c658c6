"""Boxes of plans, for grids that are too large to list.

A box has one registration fee and one number of free km, and a range of levels in the km fee and
in each minute fee. Inside it utilities and margins are linear, so a plan's score under a group's
envelope is a sum of exp(linear) × linear. Its Taylor expansion about the box's centre bounds it,
with an error that shrinks quadratically with the box.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics, Floats, Indices, Mask
from fareplan.paper.solvers.screen.group_bounds import Envelope, Line
from fareplan.paper.solvers.screen.reference import Reference
from fareplan.paper.solvers.screen.table_bounds import most_allowance

_RANGED = slice(2, 7)  # the attributes in which a box has a range
_LARGEST_EXPONENT = 200.0


@dataclass(frozen=True)
class Boxes:
    """The lowest and highest rank among the levels, (attribute, box), in the order of `keys`."""

    candidates: Candidates
    low: Indices
    high: Indices

    @classmethod
    def around(cls, candidates: Candidates, kind: int | None) -> "Boxes":
        """Around the plans of one kind, or of all."""
        ranks = [np.arange(len(levels)) for levels in candidates.levels]
        if kind is not None:
            grid = candidates.places[candidates.kinds.index(kind)].grid
            ranks = [
                np.flatnonzero(np.isin(*pair)) for pair in zip(candidates.levels, grid, strict=True)
            ]
        if candidates.instance.flat_minute_fee:
            ranks[4:] = [ranks[3]] * 3
        single = np.reshape(np.meshgrid(ranks[0], ranks[1], indexing="ij"), (2, -1))
        ends = (
            np.repeat([[own[end]] for own in ranks[_RANGED]], single.shape[1], axis=1)
            for end in (0, -1)
        )
        return cls(candidates, *(np.vstack([single, end]) for end in ends))

    def __len__(self) -> int:
        return int(self.low.shape[1])

    @property
    def keys(self) -> Indices:
        """They never fall along a chain."""
        keys: Indices = self.low[0] * len(self.candidates.levels[1]) + self.low[1]
        return keys

    @property
    def plans(self) -> int:
        return int(self._widths.prod(axis=0, dtype=float).sum())

    def ends(self) -> tuple[Floats, Floats]:
        low, high = (
            np.array(
                [levels[rank] for levels, rank in zip(self.candidates.levels, end, strict=True)]
            )
            for end in (self.low, self.high)
        )
        return low, high

    def take(self, chosen: Mask | Indices) -> "Boxes":
        return Boxes(self.candidates, self.low[:, chosen], self.high[:, chosen])

    def halved(self, importance: Floats) -> "Boxes":
        """Each in its most important attribute. `importance` is (ranged attribute, box)."""
        can_split = (self.high > self.low)[_RANGED]
        attribute = np.where(can_split, importance, -1).argmax(axis=0) + _RANGED.start
        is_cut = np.arange(7)[:, None] == attribute
        if self.candidates.instance.flat_minute_fee:
            is_cut[3:] = is_cut[3:].any(axis=0)
        middle = (self.low + self.high) // 2
        low = np.stack([self.low, np.where(is_cut, middle + 1, self.low)], axis=-1).reshape(7, -1)
        high = np.stack([np.where(is_cut, middle, self.high), self.high], axis=-1).reshape(7, -1)
        halves = Boxes(self.candidates, low, high)
        is_useful = np.asarray((low <= high).all(axis=0))
        if self.candidates.instance.rules.off_peak_not_dearer:
            halves = halves.take(is_useful)
            cheapest, dearest = halves.ends()
            is_useful = (cheapest[4] <= dearest[3]) & (cheapest[6] <= dearest[5])
        return halves.take(is_useful)

    def numbers(self) -> Indices:
        """Every plan in them."""
        widths = self._widths
        counts = widths.prod(axis=0)
        box = np.repeat(np.arange(len(self)), counts)
        rest = np.arange(len(box)) - np.repeat(np.cumsum(counts) - counts, counts)
        ranks = self.low[:, box]
        for attribute, width in enumerate(widths):
            rest, offset = np.divmod(rest, width[box])
            ranks[attribute] += offset
        return self.candidates.numbers_at(ranks)

    @property
    def _widths(self) -> Indices:
        widths: Indices = self.high - self.low + 1
        return widths[:4] if self.candidates.instance.flat_minute_fee else widths


class PricedBoxes:
    """Utility and takings at each box's centre, (segment, box), and their moves to its faces."""

    def __init__(
        self, economics: Economics, reference: Reference, position: int, boxes: Boxes
    ) -> None:
        low, high = boxes.ends()
        self.centre, radius = (low + high) / 2, ((high - low) / 2)[_RANGED]
        self.utility, self.allowance = (
            economics.utility(self.centre),
            most_allowance(economics, low),
        )
        self._scale = economics.instance.nest_scale
        self._utility_moves = economics.betas.T[_RANGED, :, None] * radius[:, None]

        by_km = economics.payable_km_of(low[1]) * radius[0]
        by_minutes = economics.minutes[..., None] * radius[1:]
        margin = economics.trip_margin(self.centre)
        margin += economics.members_per_trip[:, None, None] * economics.member_margin(low)
        margin -= reference.capacity_price[:, None]
        # A margin counts only above 0. The chord between the box's extremes is a line above that.
        reach = by_km + by_minutes
        incline = np.clip((margin + reach) / np.maximum(2 * reach, 1e-200), 0, 1)
        self.takings = reference.takings(position, incline * np.maximum(margin, reach))
        by_km, by_minutes = incline * by_km, incline * by_minutes
        counted, growth = (
            reference.counted[..., position, None],
            reference.growth[..., position, None],
        )
        of_minute_fees = counted * (by_minutes + (growth * by_minutes).sum(axis=0))
        self._takings_moves = np.concatenate(
            [reference.takings(position, by_km)[None], of_minute_fees.swapaxes(0, 1)]
        )
        self._utility_reach = np.abs(self._utility_moves).sum(axis=0)
        self._takings_reach = self._takings_moves.sum(axis=0)

    def corners(self) -> tuple[Floats, Floats]:
        """Utilities and takings of four points for each box, that all its plans lie between."""
        by_utility, by_takings = self._utility_reach, self._takings_reach
        utilities = [self.utility - by_utility] * 2 + [self.utility + by_utility] * 2
        takings = [np.maximum(self.takings - by_takings, 0), self.takings + by_takings] * 2
        return np.hstack(utilities), np.hstack(takings)

    def highest_scores(self, envelope: Envelope, line: Line) -> Floats:
        """Of each box. With z and r the moves in log weight and takings, a segment's score is

        e·[A + (r + A·z) + z·r + (exp(z) − 1 − z)·(A + r)], where A = R − offset.
        """
        moves, surplus = self._utility_moves / self._scale, self.takings - line.offset
        z, r = self._utility_reach / self._scale, self._takings_reach
        factor = envelope.weights(self.utility) / line.phi
        linear = np.abs((factor * (self._takings_moves + surplus * moves)).sum(axis=1)).sum(axis=0)
        # z·r is at most (k·z + r/k)² / 4 for any k, which is small where fees cost what they earn.
        k = np.sqrt((r + 1e-12) / (z + 1e-12))
        crossed = np.abs(k * moves + self._takings_moves / k).sum(axis=0) ** 2 / 4
        is_tame = z < _LARGEST_EXPONENT
        bend = (np.expm1(np.where(is_tame, z, 0)) - z) * np.maximum(surplus + r, 0)
        expanded = (factor * (surplus + crossed + bend)).sum(axis=0) + linear

        # On a wide box it is better to take each segment's best corner.
        best = surplus + r
        by_corners = envelope.weights(self.utility + np.sign(best) * self._utility_reach) * best
        by_corners = (by_corners / line.phi).sum(axis=0)
        highest = np.where(is_tame.all(axis=0), np.minimum(expanded, by_corners), by_corners)
        return np.asarray(highest + line.constant + self.allowance)

    def importance(self, envelope: Envelope) -> Floats:
        """How much each ranged attribute moves the score: (attribute, box)."""
        moves = self._takings_moves + np.abs(self._utility_moves) / self._scale * self.takings
        weight = envelope.weights(self.utility + self._utility_reach) / envelope.lines[0].phi
        return np.asarray((weight * moves).sum(axis=1))
