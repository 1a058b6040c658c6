"""How much of the best gain the advice truly earns, and what measuring costs in time and memory."""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from measure import fareplan, machine, running_server, table
from towns import PLANS, Town
from truth import Tables, climb

from fareplan.pricing.plans.plan import Plan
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


TOWNS = {
    "Busy": {"stations": 24, "in_use": (0.4, 0.7)},
    "Busy, with large stations": {"stations": 8, "in_use": (0.45, 0.75), "comes_back": 0.1},
    "Busy, keen on prices": {
        "stations": 20,
        "in_use": (0.35, 0.6),
        "habits": Habits(worth_spread=0.65, loyalty=0.7),
        "comes_back": 0.4,
    },
    "Quiet": {"stations": 20, "in_use": (0.15, 0.35)},
    "Quiet, mostly one car a station": {"stations": 45, "in_use": (0.25, 0.45), "comes_back": 0.3},
    "Quiet, hardly minds prices": {
        "stations": 16,
        "in_use": (0.15, 0.35),
        "habits": Habits(worth=0.6, worth_spread=1.2, loyalty=1.6),
    },
}


def in_a_world(folder: Path, world: World, trials: int) -> tuple[list[float], int]:
    """The true gains in percent, and how many runs held theirs in their range."""
    tables, best, runs, in_range = Tables(world.plans), None, [], 0
    for trial in range(trials + 1):
        config, plan_now = world.live(folder, *[TRIAL] * bool(trial), seed=trial)
        solution = calibrated(folder, folder / "bookings.parquet", config=config).solution
        profit = partial(world.people.true_profit, costs=world.costs, plan_now=plan_now)
        best = best or tables.at(tables.best(lambda f, profit=profit: profit(tables.at(f))))
        advice = best, solution.plans, (solution.market.bolder or solution).plans
        runs.append([100 * (profit(plans) / profit(world.plans) - 1) for plans in advice])
        stated = solution.market.gain
        in_range += stated.lowest_percent <= runs[-1][1] <= stated.highest_percent
    (_, *without), *tried = runs
    most, *with_one = np.mean(tried, axis=0)
    return [most, *without, *with_one, *np.min(tried, axis=0)[1:]], in_range


def without_stations(folder: Path, trials: int) -> None:
    rows, totals = [], np.zeros(5)
    for seed, (name, traits) in enumerate(MARKETS.items()):
        gains, in_range = in_a_world(folder, World(seed=seed, **traits), trials)
        totals += gains[:5]
        rows.append([name, *(f"{gain:+.1f}%" for gain in gains), f"{in_range} of {trials + 1}"])
    rows.append(["Share of the best gain", *(f"{t / totals[0]:.0%}" for t in totals), "", "", ""])
    header = ["Market", "Best", "No trial", "Bolder", "A trial", "Bolder", "Worst trial", "Bolder"]
    table("The true gain over three years", [*header, "In the range"], rows)


def in_a_town(folder: Path, town: Town) -> tuple[list[float], list[str]]:
    """The true gains with today's cars and with any, and the log's figures beside the truth.

    The search for the best starts from today and from the advice. All are scored on calendars that
    it has not seen.
    """
    config, score = town.live(folder), partial(town.future, weeks=48)
    today, gains = score(PLANS, town.cars), []
    told = [f"market.{key}={value}" for key, value in town.elasticities().items()]
    for moves in (0, 100):
        advice = []
        for known in (told, []):
            settings = (f"fleet.max_changes={moves}", *known)
            run = calibrated(folder, folder / "bookings.parquet", *settings, config=config)
            fleet = run.solution.market.fleet
            moved = {each.name: each.new_cars - each.cars for each in fleet.stations}
            advice.append((run.solution.plans, town.cars + [moved[name] for name in town.names]))
        found = [climb(town, *start, moves > 0) for start in ((PLANS, town.cars), advice[0])]
        own = [score(*each).profit.sum() - today.profit.sum() for each in (*found, *advice)]
        gains += [max(own), *own[len(found) :]]
    facts = [f"{town.cars.sum()}", f"{today.profit.sum():,.0f}", f"{today.trips.sum():,.0f}"]
    return gains, [*facts, f"{today.trips_lost.sum():,.0f}", f"{fleet.trips_lost:,.0f}"]


def with_stations(folder: Path, first_seed: int) -> None:
    rows, facts, totals = [], [], np.zeros(6)
    for seed, (name, traits) in enumerate(TOWNS.items(), first_seed):
        gains, about = in_a_town(folder, Town(seed=seed, **traits))
        totals += gains
        rows.append([name, *(f"{gain:+,.0f}" for gain in gains)])
        facts.append([name, *about])
    shares = totals / totals[[0, 0, 0, 3, 3, 3]]
    rows.append(["Share of the best gain", *(f"{share:.0%}" for share in shares)])
    header = ["Town", "Cars", "Profit", "Trips", "Trips lost", "Our estimate"]
    table("The towns today, a month", header, facts)
    advice = ["Told", "Default"]
    table(
        "The true gain, a month", ["Town", "Best prices", *advice, "Best with cars", *advice], rows
    )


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
    parser.add_argument("--only", choices=["markets", "towns", "speed"])
    parser.add_argument("--seed", type=int, default=0, help="of the first town")
    parser.add_argument("--trials", type=int, default=2, help="for each market")
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.only in (None, "markets"):
            without_stations(Path(scratch), arguments.trials)
        if arguments.only in (None, "towns"):
            with_stations(Path(scratch), arguments.seed)
        if arguments.only in (None, "speed"):
            with running_server(Path(scratch) / "serve") as env:
                rows = [measuring(Path(scratch), people, env) for people in (6_500, 325_000)]
            table("`measure` on 12 months", ["Members", "Trips", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
