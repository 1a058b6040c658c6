"""The two elasticities, from members who met different prices in the same months."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.learning.poisson import Slope, fit_slope
from fareplan.calibrated.model.logit import NotIdentified
from fareplan.pricing.billing.trips import Indices, Mask, Numbers

FEWEST_DEPARTURES, FEWEST_DRIVERS = 10, 30  # in each group of a trial


def price_gap(then: Numbers, now: Numbers) -> Numbers:
    """x: how much dearer the same trips were then. It is near the log of the ratio, and finite."""
    gap: Numbers = np.divide(2 * (then - now), then + now, np.zeros_like(now), where=then + now > 0)
    return gap


def usage_slope(panel: Panel, gap: Numbers, counts: Mask, tables: Sequence[int] = ()) -> Slope:
    """Over the member-months that count, with an effect for each member on each plan.

    With a table's number for each month, they have one under each table.
    """
    member, is_seen = _units(panel, counts, tables)
    return fit_slope(panel.trips[:, member], gap[:, member], is_seen)


def pretended_usage_slope(panel: Panel, group: Mask, months: range, percent: float) -> Slope:
    """As if the group had had other prices in these months. It should be near 0."""
    trips, is_seen, member = _pretence(panel, months)
    return fit_slope(trips, _gap_in(months, percent, len(trips)) * group[member], is_seen)


def pretended_usage_figures(
    panel: Panel, groups: Iterable[Mask], months: range, percent: float
) -> Iterator[float]:
    """The value of `pretended_usage_slope` for many groups.

    Members of one group who were there in the same months count only by their sum, so each fit
    has a few dozen units.
    """
    trips, is_seen, member = _pretence(panel, months)
    stays, stay = np.unique(is_seen, axis=1, return_inverse=True)
    gap = _gap_in(months, percent, len(trips)) * np.tile([0, 1], stays.shape[1])
    for group in groups:
        unit = 2 * stay.ravel() + group[member]
        sums: Numbers = np.array([np.bincount(unit, month, gap.shape[1]) for month in trips], float)
        yield fit_slope(sums, gap, stays.repeat(2, axis=1)).value


def _pretence(panel: Panel, months: range) -> tuple[Numbers, Mask, Indices]:
    """By unit, until the end of these months: the trips, which months count, and the member."""
    panel = panel.only(range(months.stop)).following_the_unlisted(months.start)
    member, is_seen = _units(panel, panel.is_member)
    return panel.trips[:, member], is_seen, member


def _gap_in(months: range, percent: float, length: int) -> Numbers:
    is_held = np.isin(np.arange(length), months)[:, None]
    return price_gap(np.array(1 + percent / 100), np.array(1.0)) * is_held


def _units(panel: Panel, counts: Mask, tables: Sequence[int] = ()) -> tuple[Indices, Mask]:
    """Each unit's member, and by [month, unit] whether it counts."""
    month, member = np.nonzero(panel.is_member & counts)
    table = np.array(tables or [0] * len(panel.months))
    shape = len(panel.is_listed), panel.plan.max() + 2, table.max() + 1
    key = np.ravel_multi_index((member, panel.plan[month, member] + 1, table[month]), shape)
    units, unit = np.unique(key, return_inverse=True)
    is_seen = np.zeros((len(panel.months), len(units)), bool)
    is_seen[month, unit] = True
    return np.unravel_index(units, shape)[0], is_seen


def require_a_list_before(panel: Panel, months: range) -> None:
    if not panel.is_listed.any():
        raise NotIdentified("there is no member list, 'source.members', to show who left")
    if not panel.follows_on(months.start):
        raise NotIdentified("the log does not have the month before the trial")


def membership_slope(panel: Panel, groups: Sequence[Mask], months: range, percent: float) -> Slope:
    """From how soon they left. The first group had the other prices in these months."""
    require_a_list_before(panel, months)
    still_there = np.logical_and.accumulate(panel.is_member[months.start - 1 : months.stop])
    left, at_risk = [], []
    for group in groups:
        members = (still_there & group & panel.is_listed).sum(axis=1)
        left.append(int(members[0] - members[-1]))
        at_risk.append(int(members[:-1].sum()))
    if min(left) < FEWEST_DEPARTURES:
        raise NotIdentified(
            f"{left[0]:,} of the trial's members left and {left[1]:,} of the others, and it takes "
            f"{FEWEST_DEPARTURES} of each"
        )
    log_price = math.log(1 + percent / 100)
    return Slope(
        -math.log((left[0] / at_risk[0]) / (left[1] / at_risk[1])) / log_price,
        math.sqrt(1 / left[0] + 1 / left[1]) / abs(log_price),
    )
