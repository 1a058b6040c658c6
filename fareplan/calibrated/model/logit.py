"""The multinomial logit of plan choice, fitted by maximum likelihood.

Arrays are [plan, chooser]. The utility of a plan is its constant less the price sensitivity times
its relative cost: δ − κ × cost.
"""

from dataclasses import dataclass

import numpy as np

from fareplan.cores import blocks_of, for_each
from fareplan.pricing.billing.trips import Indices, Mask, Numbers

MEMBERS_IN_A_BLOCK = 12_000
_MOST_STEPS = 60
_LARGEST_COEFFICIENT = 1000


class NotIdentified(Exception):
    """The choices fit no single set of coefficients best. The message says why."""


@dataclass(frozen=True)
class LogitFit:
    sensitivity: float  # κ
    standard_error: float
    constants: Numbers  # δ; that of the first plan is 0
    constant_errors: Numbers
    log_likelihood: float


def choice_shares(utilities: Numbers, is_open: Mask) -> Numbers:
    shares = np.where(is_open, utilities, -np.inf)

    def fill(some: slice) -> None:
        weights = np.exp(shares[:, some] - shares[:, some].max(axis=0))
        np.divide(weights, weights.sum(axis=0), out=shares[:, some])

    for_each(fill, blocks_of(shares.shape[1], MEMBERS_IN_A_BLOCK))
    return shares


def log_sum(utilities: Numbers, is_open: Mask) -> Numbers:
    """log Σ exp(u) over the open plans: what the choice as a whole is worth to each chooser."""
    utilities = np.where(is_open, utilities, -np.inf)
    worth: Numbers = utilities.max(axis=0)

    def fill(some: slice) -> None:
        worth[some] += np.log(np.exp(utilities[:, some] - worth[some]).sum(axis=0))

    for_each(fill, blocks_of(len(worth), MEMBERS_IN_A_BLOCK))
    return worth


def fit_logit(costs: Numbers, chosen: Indices, is_open: Mask) -> LogitFit:
    """Newton's method, since the likelihood is concave."""
    costs = np.where(is_open, costs, 0)
    coefficients = np.zeros(len(costs) + 1)  # κ, then each δ
    free = [0, *range(2, len(coefficients))]
    likelihood, gradient, information = log_likelihood(coefficients, costs, chosen, is_open)
    if _is_singular(information[np.ix_(free, free)], len(chosen)):
        raise NotIdentified("the plans' costs differ in the same way for every member")
    for _ in range(_MOST_STEPS):
        step = np.zeros_like(coefficients)
        step[free] = np.linalg.solve(information[np.ix_(free, free)], gradient[free])
        if np.abs(step).max() < 1e-8:
            errors = np.zeros_like(coefficients)
            errors[free] = np.sqrt(np.diag(np.linalg.inv(information[np.ix_(free, free)])))
            return LogitFit(
                float(coefficients[0]), float(errors[0]), coefficients[1:], errors[1:], likelihood
            )
        least = likelihood - 1e-9 * abs(likelihood)
        while (found := log_likelihood(coefficients + step, costs, chosen, is_open))[0] < least:
            step /= 2
        coefficients += step
        likelihood, gradient, information = found
        has_run_off = np.abs(coefficients).max() > _LARGEST_COEFFICIENT
        if has_run_off or _is_singular(information[np.ix_(free, free)], len(chosen)):
            break
    raise NotIdentified("the plans' costs sort the members perfectly, so no finite value fits best")


def log_likelihood(
    coefficients: Numbers, costs: Numbers, chosen: Indices, is_open: Mask
) -> tuple[float, Numbers, Numbers]:
    """With its gradient and its negative Hessian, for κ followed by each δ."""
    own = (chosen, np.arange(len(chosen)))
    shares = choice_shares(coefficients[1:, None] - coefficients[0] * costs, is_open)
    above_expected = costs - (shares * costs).sum(axis=0)
    expected_choosers = shares.sum(axis=1)
    choosers = np.bincount(chosen, minlength=len(costs))
    gradient = np.array([-above_expected[own].sum(), *(choosers - expected_choosers)])
    information = np.empty((len(coefficients), len(coefficients)))
    information[0, 0] = (shares * above_expected**2).sum()
    information[0, 1:] = information[1:, 0] = -(shares * above_expected).sum(axis=1)
    information[1:, 1:] = np.diag(expected_choosers) - np.einsum("pi,qi->pq", shares, shares)
    return float(np.log(np.maximum(shares[own], 1e-300)).sum()), gradient, information


def _is_singular(information: Numbers, choosers: int) -> bool:
    return bool(information.size and np.linalg.eigvalsh(information)[0] < 1e-12 * choosers)
