"""The best prices near a start, as if a price could be any number: SLSQP on exact gradients."""

import warnings

import numpy as np

from fareplan.calibrated.search.objective import Objective
from fareplan.pricing.billing.trips import Numbers

_MOST_STEPS = 100
_LEAST_SHARE = 0.002


def price_scales(objective: Objective) -> Numbers:
    """How far each price must move to bend the goal alike, which spares most of the steps.

    The bend grows with the share of the billings that a price brings in.
    """
    middle = (objective.space.low + objective.space.high) / 2
    shares = objective.billed_by_each_price(middle)
    return np.asarray(np.maximum(middle, objective.space.step) / np.sqrt(shares + _LEAST_SHARE))


def climb(
    objective: Objective,
    start: Numbers,
    ends: tuple[Numbers, Numbers],
    scales: Numbers,
    tolerance: float,
) -> Numbers:
    from scipy.optimize import minimize  # only now: a cached run does without SciPy

    low, high = ends
    free, space = high > low, objective.space
    start, scale = np.clip(start, low, high), scales[free]
    if not free.any():
        return start

    def prices(scaled: Numbers) -> Numbers:
        found = start.copy()
        found[free] = scaled * scale
        return np.clip(found, low, high)

    binding = space.order_matrix[:, free].any(axis=1)
    orders, gaps = space.order_matrix[binding], space.order_gaps[binding]

    def room(scaled: Numbers) -> Numbers:
        at = prices(scaled)
        return np.concatenate([objective.values(at, smooth=True)[1:], orders @ at - gaps])

    def room_gradients(scaled: Numbers) -> Numbers:
        return (
            np.vstack([objective.condition_gradients(prices(scaled), free), orders])[:, free]
            * scale
        )

    constraint = {"type": "ineq", "fun": room, "jac": room_gradients}
    with warnings.catch_warnings(action="ignore"):  # about steps that it clips to the bounds
        result = minimize(
            lambda z: -objective.values(prices(z), smooth=True)[0],
            start[free] / scale,
            jac=lambda z: -objective.goal_gradient(prices(z), free)[free] * scale,
            method="SLSQP",
            bounds=list(zip(low[free] / scale, high[free] / scale, strict=True)),
            constraints=[constraint] if len(orders) or objective.conditions else [],
            options={"maxiter": _MOST_STEPS, "ftol": tolerance},
        )
    return prices(result.x) if np.isfinite(result.x).all() else start
