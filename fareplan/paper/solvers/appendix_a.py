"""The paper's linear model, Appendix A, as printed: one function for each family of constraints.

Variables and constraints carry the paper's letters and equation numbers, also in exported files.
The indices count from 0: p plan, g segment, t trip type (the paper's i, k), c candidate plan (its
v, s, r, q1 to q4), and v, s, r, q the levels.
"""

import math
from collections.abc import Iterator
from itertools import combinations, permutations, product

import numpy as np
from pyscipopt import Expr, Variable, quicksum

from fareplan.errors import InputError
from fareplan.paper.solvers.candidates import Candidates
from fareplan.paper.solvers.economics import Economics
from fareplan.paper.solvers.scip import new_model
from fareplan.pricing.solving.clock import Clock
from fareplan.pricing.solving.instance import MEMBER_ROUNDING

MOST_CHOICE_VARIABLES = 250_000  # the w: plans × segments × candidates. The paper's I8 has 118,098.
_WIDEST_WEIGHTS = 1e6  # past this, SCIP's tolerances on eqs. 39-43 swamp the shares
FEE, FREE_KM, KM_FEE, MINUTE_FEE = range(4)
_LETTERS = ("y", "f", "l", "m0", "m1", "m2", "m3")
TYPES = range(4)


class Formulation:
    """The SCIP model and its variables, with the domains of eqs. 19-25, 27, 36 and 44."""

    def __init__(self, candidates: Candidates, economics: Economics, clock: Clock) -> None:
        self.candidates, self.economics, self.clock = candidates, economics, clock
        self.instance = candidates.instance
        self.model = new_model("fareplan")
        self.plans, self.segments = range(self.instance.plans), range(len(economics.demand))
        self.grid = [place.grid for place in candidates.places]
        # The level of each attribute, and the logit weights, of each plan's candidates.
        self.levels = [np.indices([len(a) for a in grid]).reshape(7, -1) for grid in self.grid]
        self.weights, self.status_quo = _logit_weights(self)
        self.choice = [
            [self._add(letter, "B", (p,), len(a)) for letter, a in zip(_LETTERS, grid, strict=True)]
            for p, grid in enumerate(self.grid)
        ]
        # A hint to SCIP, not a part of the model: once the levels are fixed, all else follows.
        for chosen in (variable for plan in self.choice for level in plan for variable in level):
            self.model.chgVarBranchPriority(chosen, 1)
        self.h = self._add("h", "C", (), len(self.segments))
        self.share = [self._add("p", "C", (p,), len(self.segments)) for p in self.plans]
        self.w, self.t, self.n, self.d, self.z = {}, {}, {}, {}, {}
        for p, g in self.pairs():
            sizes = [len(levels) for levels in self.grid[p]]
            self.w[p, g] = self._add("w", "B", (p, g), math.prod(sizes))
            self.t[p, g] = self._add("t", "C", (p, g), math.prod(sizes))
            self.n[p, g] = self._add("n", "I", (p, g), sizes[FEE])
            for t in TYPES:
                self.d[p, g, t] = self._add("d", "I", (p, g, t), sizes[MINUTE_FEE + t])
                for s in range(sizes[FREE_KM]):
                    self.z[p, g, t, s] = self._add("z", "C", (p, g, t, s), sizes[KM_FEE])

    def pairs(self) -> Iterator[tuple[int, int]]:
        for pair in product(self.plans, self.segments):
            self.clock.check()
            yield pair

    def require(self, equation: str, constraint: object, *index: int) -> None:
        self.model.addCons(constraint, name="_".join([equation, *map(str, index)]))

    def value(self, p: int, attribute: int) -> Expr:
        """The level chosen for an attribute, as a linear expression."""
        pairs = zip(self.grid[p][attribute], self.choice[p][attribute], strict=True)
        value: Expr = quicksum(level * chosen for level, chosen in pairs)
        return value

    def binaries(self, p: int) -> list[Variable]:
        """The variables that say which plan p is: y, f, l, m and w."""
        lists = [*self.choice[p], *(self.w[p, g] for g in self.segments)]
        return [variable for variables in lists for variable in variables]

    def counts(self) -> list[Variable]:
        """The members and trips of every plan: n and d."""
        lists = [*self.n.values(), *self.d.values()]
        return [variable for variables in lists for variable in variables]

    def _add(self, letter: str, kind: str, index: tuple[int, ...], count: int) -> list[Variable]:
        stem = "_".join([letter, *map(str, index)])
        return [self.model.addVar(f"{stem}_{last}", vtype=kind) for last in range(count)]


def build(candidates: Candidates, economics: Economics, clock: Clock) -> Formulation:
    refuse_if_unfit(candidates)
    formulation = Formulation(candidates, economics, clock)
    for family in (
        profit,
        one_level_each,
        candidate_matches_levels,
        logit_shares,
        big_m_products,
        trips_within_demand,
        capacity,
        fairness,
        payable_distance,
        members,
        distinct_plans,
        flat_minute_fees,
        off_peak_not_dearer,
        no_dominated_plan,
    ):
        family(formulation)
    return formulation


def refuse_if_unfit(candidates: Candidates) -> None:
    instance = candidates.instance
    if instance.nest_scale != 1:
        raise InputError(
            "The paper's linear model cannot express a nested logit ('nest_scale' below 1). "
            "Use --method screen."
        )
    size = len(instance.segments) * sum(math.prod(map(len, p.grid)) for p in candidates.places)
    if size > MOST_CHOICE_VARIABLES:
        raise InputError(
            f"These 'levels' are too many for the paper's linear model: it would need {size:,} "
            f"binary variables (plans × segments × candidate plans), and the limit is "
            f"{MOST_CHOICE_VARIABLES:,}. Use --method screen."
        )


def _logit_weights(f: Formulation) -> tuple[list[list[list[float]]], list[float]]:
    """exp(U) [plan][segment][candidate], and exp(0) for each segment.

    Where every plan is far above the status quo, both are scaled down so that h stays near 1.
    """
    utility = [
        f.economics.utility(np.array([np.take(a, i) for a, i in zip(grid, levels, strict=True)]))
        for grid, levels in zip(f.grid, f.levels, strict=True)
    ]
    lowest = np.concatenate(utility, axis=1).min(axis=1)
    shift = np.where(lowest > 3, lowest, 0)[:, None]
    if max((u - shift).max() for u in utility) > math.log(_WIDEST_WEIGHTS):
        raise InputError(
            "The 'segments' have utilities too far apart for the paper's linear model to be "
            "solved reliably. Use --method screen."
        )
    return [np.exp(u - shift).tolist() for u in utility], np.exp(-shift[:, 0]).tolist()


def profit(f: Formulation) -> None:
    """Eq. 1."""
    instance, terms = f.instance, []
    vehicle = instance.vehicles_per_customer * instance.monthly_cost_per_vehicle
    for p, g in f.pairs():
        grid, segment = f.grid[p], instance.segments[g]
        for fee, count in zip(grid[FEE], f.n[p, g], strict=True):
            terms.append((fee / instance.registration_months - vehicle) * count)
        for t in TYPES:
            fuel = segment.km_per_trip[t] * instance.fuel_cost_per_km
            for fee, trips in zip(grid[MINUTE_FEE + t], f.d[p, g, t], strict=True):
                terms.append((fee * segment.minutes_per_trip[t] - fuel) * trips)
            for s, (r, fee) in product(range(len(grid[FREE_KM])), enumerate(grid[KM_FEE])):
                terms.append(fee * f.z[p, g, t, s][r])
    f.model.setObjective(quicksum(terms), "maximize")


def one_level_each(f: Formulation) -> None:
    """Eqs. 2-5."""
    for p in f.plans:
        for attribute, chosen in enumerate(f.choice[p]):
            f.require(f"eq{min(2 + attribute, 5)}", quicksum(chosen) == 1, p, attribute)


def candidate_matches_levels(f: Formulation) -> None:
    """Eqs. 28-34."""
    for p, g in f.pairs():
        for attribute, levels in enumerate(f.levels[p]):
            for level, chosen in enumerate(f.choice[p][attribute]):
                having = quicksum(f.w[p, g][c] for c in np.flatnonzero(levels == level))
                f.require(f"eq{28 + attribute}", having == chosen, p, g, level)


def logit_shares(f: Formulation) -> None:
    """Eqs. 39 and 40."""
    for g in f.segments:
        f.clock.check()
        weighted = [
            quicksum(weight * t for weight, t in zip(f.weights[p][g], f.t[p, g], strict=True))
            for p in f.plans
        ]
        f.require("eq39", f.status_quo[g] * f.h[g] + quicksum(weighted) == 1, g)
        for p in f.plans:
            f.require("eq40", f.share[p][g] == weighted[p], p, g)


def big_m_products(f: Formulation) -> None:
    """Eqs. 41-43: t = h × w."""
    for p, g in f.pairs():
        for c, (w, t) in enumerate(zip(f.w[p, g], f.t[p, g], strict=True)):
            f.require("eq41", t <= f.h[g], p, g, c)
            f.require("eq42", t <= w, p, g, c)
            f.require("eq43", f.h[g] - t <= 1 - w, p, g, c)


def trips_within_demand(f: Formulation) -> None:
    """Eqs. 8 and 11."""
    for (p, g, t), by_level in f.d.items():
        asked = f.instance.segments[g].trips[t] * f.share[p][g]
        for q, trips in enumerate(by_level):
            f.require("eq8", trips <= asked, p, g, t, q)
            chosen = f.choice[p][MINUTE_FEE + t][q]
            f.require("eq11", trips <= float(f.economics.capacity[t]) * chosen, p, g, t, q)


def capacity(f: Formulation) -> None:
    """Eq. 9."""
    for t in TYPES:
        served = quicksum(trips for p, g in f.pairs() for trips in f.d[p, g, t])
        f.require("eq9", served <= f.economics.capacity[t], t)


def fairness(f: Formulation) -> None:
    """Eq. 10."""
    for p, t in product(f.plans, TYPES):
        served = quicksum(trips for g in f.segments for trips in f.d[p, g, t])
        for g in f.segments:
            fair = float(f.economics.fair_share[g, t]) * served
            f.require("eq10", quicksum(f.d[p, g, t]) <= fair, p, g, t)


def payable_distance(f: Formulation) -> None:
    """Eqs. 12-14."""
    for (p, g, t, s), by_level in f.z.items():
        payable = float(f.economics.payable_km(f.grid[p][FREE_KM][s])[g, t])
        segment = f.instance.segments[g]
        all_km = max(segment.km_per_trip[t], payable) * segment.trips[t]
        for r, km in enumerate(by_level):
            f.require("eq12", km <= all_km * f.choice[p][FREE_KM][s], p, g, t, s, r)
            f.require("eq13", km <= all_km * f.choice[p][KM_FEE][r], p, g, t, s, r)
            f.require("eq14", km <= payable * quicksum(f.d[p, g, t]), p, g, t, s, r)


def members(f: Formulation) -> None:
    """Eqs. 15-17."""
    for p, g in f.pairs():
        trips = quicksum(trips for t in TYPES for trips in f.d[p, g, t])
        implied = float(f.economics.members_per_trip[g]) * trips
        f.require("eq15", quicksum(f.n[p, g]) <= implied, p, g)
        f.require("eq16", quicksum(f.n[p, g]) >= implied - MEMBER_ROUNDING, p, g)
        for v, (count, chosen) in enumerate(zip(f.n[p, g], f.choice[p][FEE], strict=True)):
            f.require("eq17", count <= f.instance.segments[g].customers * chosen, p, g, v)


def distinct_plans(f: Formulation) -> None:
    """Eq. 18. Plans with different levels cannot swap, so they may come in either order."""
    if len(f.plans) == 1:
        return
    points, step, span = ordering_points(f)
    keys = [
        quicksum(
            worth * chosen
            for by_level, switches in zip(points[p], f.choice[p], strict=True)
            for worth, chosen in zip(by_level, switches, strict=True)
        )
        for p in f.plans
    ]
    kinds = f.candidates.kinds
    for p, other in combinations(f.plans, 2):
        if kinds[p] != kinds[other]:
            rise, swapped = keys[other] - keys[p], f.model.addVar(f"swapped_{p}_{other}", vtype="B")
            f.require("eq18", rise >= step - (span + step) * swapped, p, other)
            f.require("eq18", -rise >= step - (span + step) * (1 - swapped), other, p)
    for p, other in ordered_pairs(f):
        f.require("eq18", keys[other] - keys[p] >= step, p, other)


def ordered_pairs(f: Formulation) -> Iterator[tuple[int, int]]:
    """Each plan with the next one that has the same levels."""
    kinds = f.candidates.kinds
    for p, other in combinations(f.plans, 2):
        if kinds[p] == kinds[other] and kinds[p] not in kinds[p + 1 : other]:
            yield p, other


def ordering_points(f: Formulation) -> tuple[list[list[list[float]]], float, float]:
    """Points [plan][attribute][level] whose sum orders plans as eq. 18 means to.

    With them come the least rise from one plan to the next, and the range of the sum. The paper's
    powers of α are replaced by the smallest weights that are exact for this grid. With no gap
    asked for, plans need only differ, and the minute fees are ranked like the rest.
    """
    union = f.candidates.union
    points = [[list(levels) for levels in grid] for grid in f.grid]
    step, ranked = f.instance.min_plan_gap, range(MINUTE_FEE)
    span = sum(levels[-1] - levels[0] for levels in union[MINUTE_FEE:])
    if step == 0:
        step, span, ranked = 1.0, 0.0, range(len(union))
    for attribute in reversed(ranked):
        weight = span + step
        span += weight * (len(union[attribute]) - 1)
        for p in f.plans:
            points[p][attribute] = [
                weight * union[attribute].index(v) for v in f.grid[p][attribute]
            ]
    return points, step, span


def flat_minute_fees(f: Formulation) -> None:
    """Eqs. 45 and 46, level by level."""
    if not f.instance.flat_minute_fee:
        return
    for p, (equation, one, other) in product(
        f.plans, [("eq45", 0, 2), ("eq45", 1, 3), ("eq46", 0, 1), ("eq46", 2, 3)]
    ):
        first, second = (
            dict(zip(f.grid[p][MINUTE_FEE + t], f.choice[p][MINUTE_FEE + t], strict=True))
            for t in (one, other)
        )
        for q, level in enumerate(sorted({*first, *second})):
            f.require(equation, first.get(level, 0) - second.get(level, 0) == 0, p, one, q)


def off_peak_not_dearer(f: Formulation) -> None:
    """A business rule; not in the paper."""
    if f.instance.rules.off_peak_not_dearer:
        for p, peak in product(f.plans, (MINUTE_FEE, MINUTE_FEE + 2)):
            f.require("off_peak", f.value(p, peak + 1) <= f.value(p, peak), p, peak)


def no_dominated_plan(f: Formulation) -> None:
    """A business rule; not in the paper: each plan beats each other one on some attribute."""
    if not f.instance.rules.no_dominated_plan:
        return
    for p, other in permutations(f.plans, 2):
        wins = [f.model.addVar(f"wins_{p}_{other}_{a}", vtype="B") for a in range(len(_LETTERS))]
        f.require("undominated", quicksum(wins) >= 1, p, other)
        for a, win in enumerate(wins):
            sign = -1 if a == FREE_KM else 1
            theirs = list(zip(f.grid[other][a], f.choice[other][a], strict=True))
            for index, (level, chosen) in enumerate(zip(f.grid[p][a], f.choice[p][a], strict=True)):
                dearer = quicksum(on for value, on in theirs if sign * value > sign * level)
                f.require("wins", win + chosen <= 1 + dearer, p, other, a, index)
