"""Pricing problems for tests, and an oracle that tries every menu.

The oracle shares nothing with the solvers: its menus come from the checker's rules, and its
profits from a separate formulation solved by HiGHS.
"""

import json
from itertools import combinations, product
from pathlib import Path

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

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
    allowed = (menu for menu in menus if not any(checker.menu_faults(instance, menu)))
    return list({frozenset(menu): menu for menu in allowed}.values())


def best_profit_of(instance, menu, in_whole_numbers=True):
    """Eqs. 1, 8-10, 15, 16, 23 and 24 for one menu."""
    segments = instance.segments
    shape = (len(menu), len(segments), 5)  # four kinds of trip, then the members
    gain, most, rows = np.zeros(shape), np.full(shape, np.inf), []

    def require(low, high, *terms):
        row = np.zeros(shape)
        for where, factor in terms:
            row[where] += factor
        rows.append((row.ravel(), low, high))

    vehicle = instance.vehicles_per_customer * instance.monthly_cost_per_vehicle
    for (p, plan), (g, segment) in product(enumerate(menu), enumerate(segments)):
        share = checker.shares([checker.utility(segment, x) for x in menu], instance.nest_scale)[p]
        gain[p, g, 4] = plan.registration_fee / instance.registration_months - vehicle
        per_trip = segment.customers / sum(segment.trips) if sum(segment.trips) else 0
        require(0, 0.99, (np.s_[p, g, :4], per_trip), ((p, g, 4), -1))
        for t in range(4):
            gain[p, g, t] = (
                plan.minute_fee[t] * segment.minutes_per_trip[t]
                + plan.km_fee * checker.payable_km(instance, segment, t, plan.free_km)
                - instance.fuel_cost_per_km * segment.km_per_trip[t]
            )
            most[p, g, t] = np.floor(share * segment.trips[t] + 1e-9)
            weight = segment.trips[t] / max(sum(other.trips[t] for other in segments), 1)
            require(-np.inf, 0, ((p, g, t), 1), (np.s_[p, :, t], -instance.fairness_slack * weight))
    for t in range(4):
        require(0, instance.capacity[t], (np.s_[:, :, t], 1))
    matrix, low, high = map(np.array, zip(*rows, strict=True))
    result = milp(
        -gain.ravel(),
        integrality=np.full(gain.size, in_whole_numbers),
        bounds=Bounds(0, most.ravel()),
        constraints=LinearConstraint(matrix, low, high),
        options={"mip_rel_gap": 0},
    )
    assert result.success
    return -result.fun


def best_profits(instance, count):
    """The highest profits of all the allowed menus, the highest first.

    A menu is solved in whole numbers unless even fractions of trips would not get it among them.
    """
    menus, best = every_menu(instance), []
    ceilings = [best_profit_of(instance, menu, in_whole_numbers=False) for menu in menus]
    for index in np.argsort(ceilings)[::-1]:
        if len(best) == count and ceilings[index] <= best[-1]:
            break
        best = sorted([*best, best_profit_of(instance, menus[index])], reverse=True)[:count]
    return best
