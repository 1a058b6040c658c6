"""Pricing problems for tests, and an oracle that tries every menu.

The oracle shares nothing with the solvers: its menus come from the checker's rules, and its
profits from a separate formulation solved by HiGHS.
"""

import json
import math
import warnings
from functools import lru_cache
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import block_diag, coo_array

from fareplan.api import Instance, Plan, read_instance
from fareplan.paper import checker

INSTANCES = Path(__file__).parents[2] / "benchmarks" / "instances"
STORED_RUN = Path(__file__).parents[1] / "stored" / "version-1" / "run"
EXPECTED = json.loads((INSTANCES / "expected.json").read_text())
OFF_GRID = (
    Plan.of([12.5, 1, 0.33, 0.2, 0.11, 0.16, 0.09], "Odd"),
    Plan.of([0, 3, 0.7, *[0.25] * 4]),
)


def reference(name, **changes):
    return changed(read_instance(INSTANCES / f"{name}.json"), **changes)


def changed(instance, **changes):
    return Instance.model_validate(instance.model_dump() | changes)


def random_instance(seed, plans=None, **changes):
    """Eight or so candidate plans, with each awkward feature now and then."""
    random = np.random.default_rng(seed)
    # The oracle is slow on large counts when capacity binds.
    scale, room = [(6, 1), (60, 1), (600, 1), (20, 0.3), (60, 0.3)][random.integers(5)]
    temper = random.choice([1, 1, 4])
    empty_type = random.integers(8)
    segments = []
    for _ in range(random.integers(1, 4)):
        trips = [0 if t == empty_type else int(scale * random.random() ** 2) for t in range(4)]
        km = random.uniform(1, 12, 4).round(2)
        segments.append(
            {
                "customers": max(1, int(sum(trips) / random.uniform(1, 12))),
                "trips": trips,
                "minutes_per_trip": random.uniform(4, 40, 4).round(2).tolist(),
                "km_per_trip": km.tolist(),
                "km_bands": [[[k / 4, 0.5], [k * 7 / 4, 0.5]] for k in km.tolist()],
                "beta_constant": random.uniform(-1, 2),
                "beta_registration": -random.uniform(0, 0.03) * temper,
                "beta_free_km": random.uniform(0, 0.15) * temper,
                "beta_km_fee": -random.uniform(0, 1) * temper,
                "beta_minute_fee": (-random.uniform(0, 2, 4) * temper).tolist(),
            }
        )
    wide = [[0, 30], [0, 4], [0.1, 0.6], *[[0.1, 0.18]] * 4]
    varied = random.choice(7, 3, replace=False)
    grid = [both if a in varied else [both[random.integers(2)]] for a, both in enumerate(wide)]
    demand = np.sum([segment["trips"] for segment in segments], axis=0)
    fields = {
        "plans": plans or int(random.integers(1, 5)),
        "levels": {
            "registration_fee": grid[0],
            "free_km": grid[1],
            "km_fee": grid[2],
            "minute_fee": grid[3:],
        },
        "fuel_cost_per_km": random.choice([0.08, 0.08, 0.7]),
        "vehicles_per_customer": random.choice([0.02, 0.02, 0.12]),
        "monthly_cost_per_vehicle": 450,
        "fairness_slack": random.choice([1.1, 1.1, 1.5]),
        "capacity": (demand * room).tolist(),
        "min_plan_gap": random.choice([0, 0.05, 0.1]),
        "segments": segments,
    }
    return Instance.model_validate(fields | changes)


def every_menu(instance):
    """Each set of plans that the checker accepts in some order."""
    options = []
    for index in range(instance.plans):
        own = instance.plan_levels[index] if index < len(instance.plan_levels) else None
        grid = instance.levels.grid(own)
        fixed = [limit.equals for limit in instance.rules.limits if limit.equals is not None]
        plans = [Plan.of(values) for values in product({*grid[0], *fixed}, *grid[1:])]
        kept = [p for p in instance.current_plans if p.name in instance.rules.keep]
        options.append(plans + [Plan.of(plan.values) for plan in kept])
    alike = not (instance.plan_levels or instance.rules.limits or instance.current_plans)
    menus = combinations(options[0], instance.plans) if alike else product(*options)
    allowed = (menu for menu in menus if not any(checker.table_faults(instance, menu)))
    return list({frozenset(menu): menu for menu in allowed}.values())


def best_profit_of(instance, menu):
    """Eqs. 1, 8-10, 15, 16, 23 and 24 for one menu."""
    return _highest_profits(instance, [menu], in_whole_numbers=True)[0]


def relaxed_profits(instance, menus):
    """With fractions of trips and members. The menus must all have as many plans."""
    return _highest_profits(instance, menus, in_whole_numbers=False)


def best_profits(instance, count):
    """The highest profits of all the allowed menus, the highest first.

    A menu is solved in whole numbers unless even fractions of trips would not get it among them.
    """
    menus, best = every_menu(instance), []
    ceilings = relaxed_profits(instance, menus) if menus else []
    for index in np.argsort(ceilings)[::-1]:
        if len(best) == count and ceilings[index] <= best[-1]:
            break
        best = sorted([*best, best_profit_of(instance, menus[index])], reverse=True)[:count]
    return best


def _highest_profits(instance, menus, in_whole_numbers):
    """The menus share no variable, so one program finds the optimum of each."""
    gain, most = np.stack([_gains_and_limits(instance, menu) for menu in menus], axis=1)
    matrix, low, high = _constraints(instance, len(menus[0]))
    count = len(menus)
    # This heuristic takes longer than all the rest. SciPy warns that it passes the option on.
    options = {"mip_rel_gap": 0, "mip_heuristic_run_feasibility_jump": False}
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        result = milp(
            -gain.ravel(),
            integrality=in_whole_numbers,
            bounds=Bounds(0, most.ravel()),
            constraints=LinearConstraint(
                block_diag([matrix] * count), np.tile(low, count), np.tile(high, count)
            ),
            options=options,
        )
    assert result.success
    return (gain * result.x.reshape(gain.shape)).reshape(count, -1).sum(axis=1)


def _gains_and_limits(instance, menu):
    """For each plan and segment: of four kinds of trip, then of the members."""
    shape = (len(menu), len(instance.segments), 5)
    gain, most = np.zeros(shape), np.full(shape, np.inf)
    vehicle = instance.vehicles_per_customer * instance.monthly_cost_per_vehicle
    for g, segment in enumerate(instance.segments):
        shares = checker.shares([checker.utility(segment, x) for x in menu], instance.nest_scale)
        for p, plan in enumerate(menu):
            gain[p, g, 4] = plan.registration_fee / instance.registration_months - vehicle
            for t in range(4):
                gain[p, g, t] = (
                    plan.minute_fee[t] * segment.minutes_per_trip[t]
                    + plan.km_fee * checker.payable_km(instance, segment, t, plan.free_km)
                    - instance.fuel_cost_per_km * segment.km_per_trip[t]
                )
                most[p, g, t] = math.floor(shares[p] * segment.trips[t] + 1e-9)
    return gain, most


@lru_cache(maxsize=1)
def _constraints(instance, plans):
    """They are the same for every menu."""
    segments, rows = instance.segments, []

    def require(low, high, *terms):
        row = np.zeros((plans, len(segments), 5))
        for where, factor in terms:
            row[where] += factor
        rows.append((row.ravel(), low, high))

    for p, (g, segment) in product(range(plans), enumerate(segments)):
        per_trip = segment.customers / sum(segment.trips) if sum(segment.trips) else 0
        require(0, 0.99, (np.s_[p, g, :4], per_trip), ((p, g, 4), -1))
        for t in range(4):
            weight = segment.trips[t] / max(sum(other.trips[t] for other in segments), 1)
            require(-np.inf, 0, ((p, g, t), 1), (np.s_[p, :, t], -instance.fairness_slack * weight))
    for t in range(4):
        require(0, instance.capacity[t], (np.s_[:, :, t], 1))
    matrix, low, high = map(np.array, zip(*rows, strict=True))
    return coo_array(matrix), low, high
