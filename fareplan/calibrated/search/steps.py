"""Moving whole steps from one allowed table to a better one, and putting idle changes back."""

import math
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from fareplan.calibrated.rules.ranges import TOLERANCE
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.billing.trips import Indices, Numbers

IDLE_SHARE = 0.0002  # of the goal: what putting prices back may cost in all

_LEAST_GAIN = 1e-6  # of the billings
MOST_TRIALS, _MOST_TRIALS_TO_MEND, _TRIES_A_MOVE = 250, 1500, 12
_FAULT_WEIGHT = 1e4
_MOST_JOINT, _JOINT_REACHES = 6, (4, 3, 2)  # prices, and the steps in each
_MOST_RANKED, _JOINT_TRIES = 8_000, 40  # tables
_DOUBTED_FAULT_WEIGHT, _DOUBT = 0.5, 0.002
_STRIDES = 4 ** np.arange(8)


class _Around(NamedTuple):
    """A quadratic model of the goal near these prices, and a linear one of the conditions."""

    space: Space
    prices: Numbers
    room: Numbers
    gradients: Numbers
    hessian: Numbers


def curvature(objective: Objective, prices: Numbers) -> Numbers:
    """The goal's Hessian, over a distance that smooths out the kinks at the caps."""
    space, here = objective.space, objective.goal_gradient(prices)
    hessian = np.zeros((len(prices), len(prices)))
    for j in np.flatnonzero(space.high > space.low):
        moved = prices.copy()
        moved[j] += (distance := max(space.step[j] / 2, 0.03 * (space.high[j] - space.low[j])))
        hessian[j] = (objective.goal_gradient(moved) - here) / distance
    return (hessian + hessian.T) / 2


def improve(
    objective: Objective, prices: Numbers, hessian: Numbers, most_trials: int = MOST_TRIALS
) -> Numbers:
    """Take the first move that truly is better, again and again, until there is none.

    Along the edge of a condition the gains are tiny and go on for long, so the trials are counted.
    A table that breaks a condition gets more of them, until it is allowed.
    """
    standing, trials = objective.standing(prices), 0
    while trials < (_MOST_TRIALS_TO_MEND if standing[0] else most_trials):
        room, gradients = objective.values(prices)[1:], objective.gradients(prices)
        at = _Around(objective.space, prices, room, gradients, hessian)
        for moved in chain(_promising_moves(at), _joint_moves(at)):
            trials += 1
            if found := objective.standing_above(moved, (standing[0], standing[1] + _LEAST_GAIN)):
                prices, standing = moved, found
                break
        else:
            break
    return prices


def put_back(objective: Objective, prices: Numbers) -> Numbers:
    """Return prices to today's, the least useful change first, while that costs next to nothing."""
    space = objective.space
    faults, best = objective.standing(prices)
    least = best - (little := IDLE_SHARE * abs(best - objective.constant))
    candidates = set(np.flatnonzero(np.abs(prices - space.home) > TOLERANCE).tolist())
    while True:
        options = []
        for j in sorted(candidates):
            moved = prices.copy()
            moved[j] = space.home[j]
            if space.keeps_the_orders(moved):
                if (value := objective.goal(moved)) < least - little:
                    candidates.remove(j)  # so far beyond reach that it need not be tried again
                elif value > least and objective.standing_above(moved, (faults, least)):
                    options.append((value, j, moved))
        if not options:
            return prices
        _, j, prices = max(options, key=lambda option: option[:2])
        candidates.remove(j)


def _promising_moves(at: _Around) -> Iterator[Numbers]:
    """Of one price or two, as a quadratic model ranks them; and then every single step."""
    space, prices, room, gradients, hessian = at
    entries, distances, is_one_step = _single_moves(space, prices)

    def for_each_pair(of_one_move: Numbers) -> Numbers:
        """A move paired with itself stands for that move alone."""
        return np.add.outer(of_one_move, of_one_move) - np.diag(of_one_move)

    crossed = hessian[np.ix_(entries, entries)] * np.outer(distances, distances)
    alone = np.diag(crossed)
    gains = for_each_pair(gradients[0, entries] * distances + alone / 2) + crossed - np.diag(alone)
    for now, slopes in zip(room, gradients[1:], strict=True):
        then = now + for_each_pair(slopes[entries] * distances)
        gains += _FAULT_WEIGHT * (np.minimum(then, 0) - min(now, 0))
    is_a_move = np.less.outer(entries, entries) | np.eye(len(entries), dtype=bool)
    first, second = np.nonzero(is_a_move & (gains > _LEAST_GAIN))

    shifts = space.order_matrix[:, entries] * distances
    slack = space.order_matrix @ prices - space.order_gaps + TOLERANCE
    in_order = (slack[:, None] + shifts[:, first] + shifts[:, second] * (first != second)) >= 0
    first, second = first[in_order.all(axis=0)], second[in_order.all(axis=0)]
    best = np.argsort(-gains[first, second], kind="stable")[:_TRIES_A_MOVE]
    steps = np.flatnonzero(is_one_step & (slack[:, None] + shifts >= 0).all(axis=0))
    steps = steps[np.argsort(-gains[steps, steps], kind="stable")]
    for chosen in (*({first[k], second[k]} for k in best), *({k} for k in steps)):
        moved = prices.copy()
        moved[entries[list(chosen)]] += distances[list(chosen)]
        yield moved.round(9)


def _joint_moves(at: _Around) -> Iterator[Numbers]:
    """Steps in several of the coarsest prices at once, where each alone is too large to pay."""
    space, prices, room, gradients, hessian = at
    free = np.flatnonzero(space.high > space.low)
    coarsest = free[np.argsort(np.diag(hessian)[free] * space.step[free] ** 2)[:_MOST_JOINT]]
    if not len(coarsest):
        return
    here = space.places_of(prices)
    down, up = ((space.places_of(end) - here)[coarsest] for end in (space.low, space.high))
    for reach in _JOINT_REACHES:
        axes = [np.arange(max(a, -reach), min(b, reach) + 1) for a, b in zip(down, up, strict=True)]
        if math.prod(map(len, axes)) <= _MOST_RANKED:
            break
    steps = np.zeros((math.prod(map(len, axes)), len(prices)))
    steps[:, coarsest] = np.reshape(np.meshgrid(*axes), (len(axes), -1)).T
    tables = np.where(steps, space.points(here + steps), prices).round(9)
    moves = tables - prices
    changes = moves @ gradients.T
    gains = changes[:, 0] + ((moves @ hessian) * moves).sum(axis=1) / 2
    faults = np.minimum(room + changes[:, 1:], 0).sum(axis=1) - np.minimum(room, 0).sum()
    in_range = (tables >= space.low - TOLERANCE) & (tables <= space.high + TOLERANCE)
    in_order = tables @ space.order_matrix.T >= space.order_gaps - TOLERANCE
    allowed = (in_range | (steps == 0)).all(axis=1) & in_order.all(axis=1)
    # The model is rough over such a distance: first trust it on the conditions, and then less so.
    for weight in (_FAULT_WEIGHT, _DOUBTED_FAULT_WEIGHT) if len(room) else (0,):
        merits = gains + weight * faults
        worth_a_try = np.flatnonzero(allowed & (merits > -_DOUBT) & steps.any(axis=1))
        yield from tables[worth_a_try[np.argsort(-merits[worth_a_try])][:_JOINT_TRIES]]


def _single_moves(space: Space, prices: Numbers) -> tuple[Indices, Numbers, Indices]:
    """Each as its entry, how far it goes, and whether that is one step."""
    strides = np.concatenate([_STRIDES, -_STRIDES])
    targets = space.points(space.places_of(prices) + strides[:, None]).T
    fits = (targets >= space.low[:, None] - TOLERANCE) & (
        targets <= space.high[:, None] + TOLERANCE
    )
    entries, stride = np.nonzero(fits & (space.high > space.low)[:, None])
    return entries, targets[entries, stride] - prices[entries], np.abs(strides[stride]) == 1
