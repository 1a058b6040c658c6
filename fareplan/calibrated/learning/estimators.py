"""The two elasticities, from members who met different prices in the same months."""

import math
from collections.abc import Sequence

import numpy as np

from fareplan.calibrated.learning.panel import Panel
from fareplan.calibrated.learning.poisson import Slope, fit_slope
from fareplan.calibrated.logit import NotIdentified
from fareplan.pricing.trips import Mask, Numbers

FEWEST_DEPARTURES = 10  # in each group


def price_gap(then: Numbers, now: Numbers) -> Numbers:
    """x: how much dearer the same trips were then. It is near the log of the ratio, and finite."""
    gap: Numbers = np.divide(2 * (then - now), then + now, np.zeros_like(now), where=then + now > 0)
    return gap


def usage_slope(panel: Panel, gap: Numbers, counts: Mask) -> Slope:
    """Over the member-months that count, with an effect for each member on each plan."""
    month, member = np.nonzero(panel.is_member & counts)
    on_plan = member * (panel.plan.max() + 2) + panel.plan[month, member] + 1
    units, unit = np.unique(on_plan, return_inverse=True)

    def by_unit(values: Numbers) -> Numbers:
        spread = np.zeros((len(panel.months), len(units)))
        spread[month, unit] = values[month, member]
        return spread

    return fit_slope(by_unit(panel.trips), by_unit(gap), by_unit(np.ones_like(gap)) > 0)


def pretended_usage_slope(panel: Panel, group: Mask, months: range, percent: float) -> Slope:
    """As if the group had had other prices in these months. It should be near 0."""
    number = np.arange(len(panel.months))[:, None]
    gap = price_gap(np.array(1 + percent / 100), np.array(1.0)) * (group & np.isin(number, months))
    return usage_slope(panel, gap, number < months.stop)


def membership_slope(panel: Panel, groups: Sequence[Mask], months: range, percent: float) -> Slope:
    """From how soon they left. The first group had the other prices in these months."""
    if not panel.is_listed.any():
        raise NotIdentified("there is no member list, 'source.members', to show who left")
    if not panel.follows_on(months.start):
        raise NotIdentified("the log does not have the month before the trial")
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
