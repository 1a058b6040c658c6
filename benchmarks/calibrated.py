"""The calibrated model: its search against differential evolution, and a large operator."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import numpy as np
from measure import fareplan, machine, running_server, table
from scipy.optimize import differential_evolution

from fareplan import api
from fareplan.calibrated.search.objective import Objective
from fareplan.calibrated.search.space import Space
from fareplan.pricing.solving.clock import Clock
from fareplan.samples.operator import write_operator

OPERATOR = Path(__file__).parents[1] / "data" / "examples" / "operator.toml"


def against_evolution(folder: Path, server: dict[str, str], config: Path, cap: float) -> None:
    """Evolution gets the same objective and ranges, SciPy's defaults, and need not round."""
    run = fareplan("run", "--config", config, "--workdir", folder / "search", env=server)
    instance = api.read_instance(run.result["output_dir"])
    found = api.solve(instance)
    space = Space(instance.terms, {})
    objective = Objective(instance, space, Clock())
    free, best, started = space.high > space.low, -np.inf, time.perf_counter()

    def loss(values: np.ndarray) -> float:
        nonlocal best
        prices = space.low.copy()
        prices[free] = values
        profit = objective.values(prices)[0] * objective.scale
        best = max(best, profit)
        return -profit

    def is_done(*_: object, **__: object) -> bool:
        return best >= found.profit or time.perf_counter() - started > cap

    ranges = list(zip(space.low[free], space.high[free], strict=True))
    result = differential_evolution(loss, ranges, tol=0, rng=0, polish=False, callback=is_done)
    seconds = time.perf_counter() - started
    reached = "" if best >= found.profit else "over "
    rows = [
        ["fareplan's search", f"{found.profit:,.0f}", f"{found.seconds:.1f}", "1"],
        [
            f"`differential_evolution`, {result.nfev:,} tables",
            f"{best:,.0f}",
            f"{reached}{seconds:.0f}",
            f"{reached}{seconds / found.seconds:.0f}",
        ],
    ]
    table(f"The search on {config.parent.name}", ["", "Profit", "Seconds", "Times as long"], rows)


def large(folder: Path, server: dict[str, str]) -> None:
    write_operator(log := folder / "bookings.parquet", customers=200_000)
    time.sleep(2)  # a file written a moment ago is hashed again, in case it is still changing
    arguments = ("run", "--config", OPERATOR, "--trips", log, "--workdir", folder / "large")
    runs = {
        "Cold": fareplan(*arguments, env=server),
        "Another elasticity": fareplan(
            *arguments, "--set=market.usage_elasticity=-0.3", env=server
        ),
    }
    rows = []
    for name, run in runs.items():
        stages = json.loads(Path(run.result["output_dir"], "manifest.json").read_text())["stages"]
        ran = (f"{k} {s['seconds']:.0f}" for k, s in stages.items() if s["state"] == "ran")
        rows.append([name, f"{run.seconds:.0f}", f"{run.peak_mb:.0f}", ", ".join(ran)])
    title = f"200,000 synthetic customers with {run.result['trips_kept']:,} trips"
    table(title, ["Run", "Seconds", "Peak MB", "The stages that ran, and their seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, help="a calibrated run without rules, to race on")
    parser.add_argument("--cap", type=float, default=600, help="seconds for the evolution")
    parser.add_argument("--only", choices=["race", "large"])
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch) / "serve") as env:
        if arguments.only != "large" and arguments.config:
            against_evolution(Path(scratch), env, arguments.config, arguments.cap)
        if arguments.only != "race":
            large(Path(scratch), env)


if __name__ == "__main__":
    main()
