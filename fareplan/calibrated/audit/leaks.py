"""Trials whose two groups were not billed as the price history says."""

from collections.abc import Callable

import numpy as np

from fareplan.calibrated.audit.likely_cause import CLOSE, is_within
from fareplan.pricing.billing.trips import Indices, Mask, Numbers
from fareplan.pricing.plans.history import History
from fareplan.validation import Frozen


class Leak(Frozen):
    """The shares of each group's trips that were billed at the other group's prices."""

    in_the_trial: float
    of_the_others: float


def find_leaks(
    history: History, day: Indices, trial: Indices, amount: Numbers, fares: Callable[[int], Numbers]
) -> dict[int, Leak]:
    """For each trial, by its number.

    `day` counts from 1970, and `trial` is the trial that held for a trip, or 0. `fares` gives
    what all the trips would cost in a trial, or in none, by [today's plan, trip].
    """
    trials = {number: entry for number, entry in history.entries.items() if entry.members}
    if not trials:
        return {}
    usual, days, leaks = fares(0), day.astype("datetime64[D]"), {}
    fits_usual = _fits(usual, amount)
    for number, entry in trials.items():
        own = fares(number)
        fits_own = _fits(own, amount)
        tells = ~np.isnan(amount) & ~is_within(2 * CLOSE, own, usual).all(axis=0)
        during = (days >= np.datetime64(entry.start)) & (days <= np.datetime64(entry.until))
        in_none, as_in_the_trial = tells & (trial == 0), fits_own & ~fits_usual
        # Some bills look like the trial's all year, such as those with a standing discount.
        always = _share(as_in_the_trial, in_none & ~during)
        leaks[number] = Leak(
            in_the_trial=_share(fits_usual & ~fits_own, tells & (trial == number)),
            of_the_others=max(_share(as_in_the_trial, in_none & during) - always, 0),
        )
    return leaks


def _fits(fares: Numbers, amount: Numbers) -> Mask:
    """A trip that names no plan may have been on any."""
    return np.asarray(is_within(CLOSE, fares, amount).any(axis=0))


def _share(is_so: Mask, among: Mask) -> float:
    return float(is_so[among].mean()) if among.any() else 0.0
