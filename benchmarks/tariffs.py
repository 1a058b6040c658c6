"""Quoting on a plan with many offers, and pricing a million trips under one plan, from cold."""

import argparse
import json
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
from measure import fareplan, machine, table

from fareplan import api
from fareplan.pricing.billing.fares import Fares
from fareplan.pricing.plans.tariff import MOST_OFFERS


def plan_with_offers(count: int, is_hard: bool) -> dict:
    """Invented. Each offer has its own hours and allowances.

    In the hard one the hours are long, rates differ by trip type, and every other offer is idle,
    which takes every trip to show.
    """
    offers = []
    for n in range(count):
        first, last = 6 * 60 + 7 * n, 6 * 60 + 7 * n + (1200 if is_hard else 240) + n
        when = "-".join(f"{minute // 60 % 24:02}:{minute % 60:02}" for minute in (first, last))
        price = 900 if is_hard and n % 2 else 12 + n / 4
        time = {"within": when, "free_minutes": 120 + 5 * n, "minute_fee": 0.2}
        distance = {"free_km": 20 + 3 * n, "free_km_per_day": 10 + n, "km_fee": 0.25}
        offers.append({"name": f"offer {n}", "price": price} | time | distance)
    rate = [0.3, 0.28, 0.26, 0.24] if is_hard else 0.3
    return {"minute_fee": rate, "hour_cap": 14, "km_fee": 0.2, "offers": offers}


def many_offers() -> None:
    rows, trip = [], ("--minutes", 200, "--km", 40, "--start", "2026-06-16 10:00")
    with tempfile.TemporaryDirectory() as folder:
        menu = Path(folder, "menu.json")
        for count in (1, 10, 40, MOST_OFFERS):
            rows.append([count])
            for is_hard in (False, True):
                menu.write_text(json.dumps({"plans": [plan_with_offers(count, is_hard)]}))
                quoted = fareplan("quote", "--menu", menu, *trip)
                rows[-1] += [f"{quoted.seconds:.1f}", f"{quoted.peak_mb:.0f}"]
    header = ["Offers", "Seconds", "Peak MB", "Hard: seconds", "Hard: peak MB"]
    table("The whole command `fareplan quote`", header, rows)


def a_million_trips(runs: list[Path]) -> None:
    rows = []
    for folder in runs:
        instance = api.read_instance(folder)
        plan, logged = instance.current_plans[-1], instance.members.trips
        drawn, seconds = np.random.default_rng(0).integers(len(logged), size=1_000_000), []
        for _ in range(5):
            trips, started = logged.only(drawn), time.perf_counter()
            Fares(plan, trips)
            seconds.append(time.perf_counter() - started)
        tracemalloc.start()
        Fares(plan, logged.only(drawn))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append([plan.name, f"{np.median(seconds):.2f}", f"{peak / 1e6:.0f}"])
    table("A million of each run's trips", ["Plan", "Seconds", "Peak MB, with the trips"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="*", type=Path, help="folders of calibrated runs")
    runs = parser.parse_args().runs
    machine()
    many_offers()
    if runs:
        a_million_trips(runs)


if __name__ == "__main__":
    main()
