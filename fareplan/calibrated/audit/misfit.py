"""The days on which the bills stop fitting the table, as they do when prices were different."""

from datetime import date, timedelta

import numpy as np

from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.validation import Frozen

# Our assumptions: how well the other days must fit, and how much worse these must.
_LEAST_FIT_ELSEWHERE, _LEAST_DROP, _LEAST_ERRORS = 0.7, 0.1, 6
_FEWEST_DAYS = 7  # on either side; fewer are rather a holiday's vouchers


class Misfit(Frozen):
    """Days in a row. `first` and `last` are None where they are the log's own."""

    first: date | None
    last: date | None
    share_fitting: float
    share_fitting_elsewhere: float


def day_numbered(number: int) -> date:
    return date(1970, 1, 1) + timedelta(int(number))


def find_misfit(day: Indices, fits: Mask) -> Misfit | None:
    """The stretch of days that sets the trips that do not fit apart best, if it does so clearly."""
    if fits.all():
        return None
    place = day - day.min()
    has_trips = np.flatnonzero(on_each_day := np.bincount(place))
    days, trips = day.min() + has_trips, on_each_day[has_trips].astype(float)
    fitting = np.bincount(place, fits)[has_trips].astype(float)
    if len(days) < 2 * _FEWEST_DAYS:
        return None
    first, after = _worst_stretch(trips, fitting)
    inside, outside = trips[first:after].sum(), trips.sum() - trips[first:after].sum()
    if min(after - first, len(days) - (after - first)) < _FEWEST_DAYS:
        return None
    there = fitting[first:after].sum() / inside
    elsewhere = (fitting.sum() - fitting[first:after].sum()) / outside
    error = np.sqrt(fits.var() * (1 / inside + 1 / outside))
    if elsewhere < _LEAST_FIT_ELSEWHERE or elsewhere - there < max(
        _LEAST_DROP, _LEAST_ERRORS * error
    ):
        return None
    return Misfit(
        first=day_numbered(days[first]) if first else None,
        last=day_numbered(days[after - 1]) if after < len(days) else None,
        share_fitting=there,
        share_fitting_elsewhere=elsewhere,
    )


def _worst_stretch(trips: Numbers, fitting: Numbers) -> tuple[int, int]:
    """Every stretch is tried. The best lies the most standard errors below the other days."""
    count = np.append(0, trips.cumsum())
    excess = np.append(0, fitting.cumsum()) - count * fitting.sum() / count[-1]
    inside = count - count[:, None]
    spread = np.sqrt(np.where(inside > 0, inside * (count[-1] - inside), 0))
    score = np.divide(excess[:, None] - excess, spread, np.zeros_like(spread), where=spread > 0)
    first, after = np.unravel_index(score.argmax(), score.shape)
    return int(first), int(after)
