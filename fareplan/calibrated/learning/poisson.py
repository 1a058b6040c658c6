"""Poisson regression with one slope, an effect for each unit and an effect for each period.

Arrays are [period, unit]. Given a unit's total, its counts are multinomial over the periods, and
its own effect drops out. So Newton's method has only the slope and the periods' effects to find.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.calibrated.model.logit import NotIdentified, choice_shares
from fareplan.pricing.billing.trips import Mask, Numbers

_MOST_STEPS = 50
_STEEPEST = 50


@dataclass(frozen=True)
class Slope:
    value: float
    standard_error: float  # clustered by unit, with no small-sample factor


def fit_slope(counts: Numbers, x: Numbers, is_seen: Mask) -> Slope:
    """Of counts ~ Poisson(exp(slope × x + the unit's effect + the period's effect))."""
    counts = np.where(is_seen, counts, 0.0)
    is_seen = is_seen & counts.any(axis=1, keepdims=True)
    telling = np.ix_(is_seen.any(axis=1), counts.any(axis=0) & (is_seen.sum(axis=0) > 1))
    counts, x, is_seen = counts[telling], np.where(is_seen, x, 0)[telling], is_seen[telling]
    if not counts.size:
        raise NotIdentified("nobody who drove was a member in more than one month")
    totals = counts.sum(axis=0)
    coefficients = np.zeros(1 + len(counts))  # the slope, and then each period's effect
    for _ in range(_MOST_STEPS):
        shares = choice_shares(coefficients[0] * x + coefficients[1:, None], is_seen)
        expected, centred = shares * totals, x - (shares * x).sum(axis=0)
        misses = counts - expected
        scores = np.vstack([(misses * centred).sum(axis=0), misses])
        information = np.empty((len(coefficients), len(coefficients)))
        information[0, 0] = (expected * centred**2).sum()
        information[0, 1:] = information[1:, 0] = (expected * centred).sum(axis=1)
        information[1:, 1:] = np.diag(expected.sum(axis=1))
        information[1:, 1:] -= np.einsum("ti,si->ts", expected, shares)
        # Only differences between the periods' effects count, so the matrix is singular.
        inverse = np.linalg.pinv(information, rcond=1e-11, hermitian=True)
        if abs((inverse @ information)[0, 0] - 1) > 1e-4:
            raise NotIdentified("nobody who drove met other prices than the rest in the same month")
        step = inverse @ scores.sum(axis=1)
        if np.abs(step).max() < 1e-8:
            influence = np.einsum("c,ci->i", inverse[0], scores)
            return Slope(float(coefficients[0]), float(np.sqrt((influence**2).sum())))
        coefficients += step / max(np.abs(step[1:] + step[0] * x.mean(axis=1)).max(), 1)
        if abs(coefficients[0]) > _STEEPEST:
            break
    raise NotIdentified("too few trips were made at the other prices")
