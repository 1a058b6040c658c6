"""The best prices near a start, as if a price could be any number: SLSQP on exact gradients."""

import warnings
from collections import deque
from functools import lru_cache

import numpy as np

from fareplan.calibrated.search.objective import Objective
from fareplan.pricing.billing.trips import Numbers

_MOST_STEPS, _STEPS_TO_BE_STUCK = 100, 3
_LEAST_SHARE = 0.002
_AMPLE_ROOM = 0.01


def price_scales(objective: Objective) -> Numbers:
    """How far each price must move to bend the goal alike, which spares most of the steps.

    The bend grows with the share of the billings that a price brings in.
    """
    middle = (objective.space.low + objective.space.high) / 2
    shares = objective.billed_by_each_price(middle)
    return np.asarray(np.maximum(middle, objective.space.step) / np.sqrt(shares + _LEAST_SHARE))


class _Stuck(Exception):
    """Where the conditions cannot hold, SLSQP would use up all its steps on the spot."""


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

    @lru_cache(1)
    def values(scaled: bytes) -> Numbers:
        return objective.values(prices(np.frombuffer(scaled)), smooth=True)

    latest = deque[Numbers](maxlen=_STEPS_TO_BE_STUCK)

    def watch(scaled: Numbers) -> None:
        latest.append(values(scaled.tobytes()))
        if len(latest) == latest.maxlen and np.ptp(latest, axis=0).max() < tolerance:
            raise _Stuck(prices(scaled))

    binding = space.order_matrix[:, free].any(axis=1)
    orders, gaps = space.order_matrix[binding], space.order_gaps[binding]

    def room(scaled: Numbers) -> Numbers:
        return np.concatenate([values(scaled.tobytes())[1:], orders @ prices(scaled) - gaps])

    gradients = np.full((len(objective.conditions), len(start)), np.nan)

    def room_gradients(scaled: Numbers) -> Numbers:
        """A condition with ample room has no say in the next step, so its last gradient will do."""
        renew = (values(scaled.tobytes())[1:] < _AMPLE_ROOM) | np.isnan(gradients[:, 0])
        gradients[renew] = objective.condition_gradients(prices(scaled), free, renew)
        return np.asarray(np.vstack([gradients, orders])[:, free] * scale)

    constraint = {"type": "ineq", "fun": room, "jac": room_gradients}
    try:
        with warnings.catch_warnings(action="ignore"):  # about steps that it clips to the bounds
            result = minimize(
                lambda z: -values(z.tobytes())[0],
                start[free] / scale,
                jac=lambda z: -objective.goal_gradient(prices(z), free)[free] * scale,
                method="SLSQP",
                bounds=list(zip(low[free] / scale, high[free] / scale, strict=True)),
                constraints=[constraint] if len(orders) or objective.conditions else [],
                callback=watch,
                options={"maxiter": _MOST_STEPS, "ftol": tolerance},
            )
    except _Stuck as stuck:
        return np.asarray(stuck.args[0])
    return prices(result.x) if np.isfinite(result.x).all() else start
