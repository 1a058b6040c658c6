"""Pricing a million trips under one plan, from cold."""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
from measure import machine, table

from fareplan import api
from fareplan.pricing.fares import Fares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="+", type=Path, help="folders of calibrated runs")
    machine()
    rows = []
    for folder in parser.parse_args().runs:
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


if __name__ == "__main__":
    main()
