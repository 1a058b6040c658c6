"""How much of the best gain the advice truly earns, and what measuring costs in time and memory."""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from measure import fareplan, machine, running_server, table
from scipy.optimize import minimize

from fareplan.pricing.plans.plan import PRICES, Plan
from fareplan.samples.people import Habits
from fareplan.settings.pricing import Costs
from support.library import calibrated
from support.worlds import TRIAL, World

BY_THE_HOUR = [
    Plan(name="Easy", trip_fee=2, km_fee=0.38, hour_fee=7, day_cap=60),
    Plan(name="Classic", registration_fee=8, trip_fee=1, km_fee=0.3, hour_fee=5, day_cap=45),
    Plan(name="Often", registration_fee=25, km_fee=0.26, hour_fee=3.5, day_cap=35),
]
MARKETS = {
    "The usual habits": {},
    "Keen on prices": {"habits": Habits(worth_spread=0.6, loyalty=0.7)},
    "Hardly minds prices": {"habits": Habits(worth=0.8, worth_spread=1.3, loyalty=2)},
    "Quick to switch and leave": {"habits": Habits(loyalty=0.4, whim=0.06, reconsider_share=0.12)},
    "Dear fuel, slow members": {
        "habits": Habits(reconsider_share=0.03),
        "costs": Costs(fuel_per_km=0.2, per_minute=0.04, vehicles_per_customer=0.01),
    },
    "Priced by the hour": {
        "plans": BY_THE_HOUR,
        "costs": Costs(fuel_per_km=0.09, per_minute=0.01, vehicles_per_customer=0.005),
    },
}


def best_table(world: World, plan_now: np.ndarray) -> list[Plan]:
    """By the truth, within 20% of today's prices. It need not round them."""
    parts = [
        (p, part)
        for p, plan in enumerate(world.plans)
        for part in dict.fromkeys(PRICES[n].part_name for n, v in plan.prices.items() if v)
        if not part.endswith("_km")
    ]

    def plans(factors: np.ndarray) -> list[Plan]:
        by = dict(zip(parts, factors.tolist(), strict=True))
        return [
            plan.with_prices(
                {n: v * by.get((p, PRICES[n].part_name), 1) for n, v in plan.prices.items()}
            )
            for p, plan in enumerate(world.plans)
        ]

    today = world.people.true_profit(world.plans, world.costs, plan_now)
    found = minimize(
        lambda factors: (
            -100 * world.people.true_profit(plans(factors), world.costs, plan_now) / today
        ),
        np.ones(len(parts)),
        bounds=[(0.8, 1.2)] * len(parts),
        options={"ftol": 1e-5, "eps": 1e-4},
    )
    return plans(found.x)


def against_the_truth(folder: Path, trials: int) -> None:
    rows, totals = [], np.zeros(3)
    for seed, (name, traits) in enumerate(MARKETS.items()):
        world, best, gains, in_range = World(seed=seed, **traits), None, [], 0
        for trial in range(trials + 1):
            config, plan_now = world.live(folder, *[TRIAL] * bool(trial), seed=trial)
            solution = calibrated(folder, folder / "bookings.parquet", config=config).solution
            best = best or best_table(world, plan_now)
            today, advised, most = (
                world.people.true_profit(plans, world.costs, plan_now)
                for plans in (world.plans, solution.plans, best)
            )
            gains.append((100 * (advised / today - 1), 100 * (most / today - 1)))
            stated = solution.market.gain
            in_range += stated.lowest_percent <= gains[-1][0] <= stated.highest_percent
        (without, _), *tried = gains
        with_one, most = np.mean(tried, axis=0)
        totals += most, without, with_one
        worst = min(gain for gain, _ in tried)
        figures = (f"{gain:+.1f}%" for gain in (most, without, with_one, worst))
        rows.append([name, *figures, f"{in_range} of {trials + 1}"])
    rows.append(["Share of the best gain", *(f"{t / totals[0]:.0%}" for t in totals), "", ""])
    header = ["Market", "Best", "No trial", "With a trial", "Worst trial", "Within the range"]
    table("The true gain over three years", header, rows)


def measuring(folder: Path, people: int, server: dict[str, str]) -> list[object]:
    """The second run forces `measure` alone, so that the peak memory is that stage's."""
    config, _ = World(people).live(folder, TRIAL)
    still = ("--set=rules.max_price_change_percent=0", "--set=segments.count=2")
    arguments = (
        "run",
        folder / "bookings.parquet",
        "--config",
        config,
        "--workdir",
        folder,
        *still,
    )
    fareplan(*arguments, env=server)
    run = fareplan(*arguments, "--force=measure", env=server)
    stages = json.loads(Path(run.result["output_dir"], "manifest.json").read_text())["stages"]
    members, trips = run.result["market"]["log"]["members"], run.result["trips_kept"]
    return [
        f"{members:,.0f}",
        f"{trips:,}",
        f"{stages['measure']['seconds']:.1f}",
        f"{run.peak_mb:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["truth", "speed"])
    parser.add_argument("--trials", type=int, default=2, help="for each market")
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only != "speed":
            against_the_truth(Path(scratch), arguments.trials)
        if arguments.only != "truth":
            with running_server(Path(scratch) / "serve") as env:
                rows = [measuring(Path(scratch), people, env) for people in (6_500, 325_000)]
            table("`measure` on 12 months", ["Members", "Trips", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
