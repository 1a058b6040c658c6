"""The calibrated model: its search against differential evolution, and a large operator."""

import argparse
import json
import re
import sys
import tempfile
import time
from itertools import product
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


def large(folder: Path, server: dict[str, str], other: str | None, rounds: int) -> None:
    """`other` is the Python of another installation. The two then run in turn."""
    write_operator(log := folder / "bookings.parquet", customers=200_000)
    config = folder / "operator.toml"
    config.write_text(re.sub(r"(?m)^(max_changes|price_endings) .*", "", OPERATOR.read_text()))
    time.sleep(2)  # a file written a moment ago is hashed again, in case it is still changing
    pythons = {"This one": sys.executable} | ({"The other": other} if other else {})
    elasticities = {  # both are named, since the defaults differ between releases
        "Cold": (-0.5, '"implied"'),
        "Another elasticity": (-0.3, '"implied"'),
        "Two other elasticities": (-0.3, -0.7),
    }
    changes = {
        name: (f"--set=market.usage_elasticity={a}", f"--set=market.membership_elasticity={b}")
        for name, (a, b) in elasticities.items()
    }
    rows = []
    for _, (who, python) in product(range(rounds), pythons.items()):
        with tempfile.TemporaryDirectory(dir=folder) as work:
            arguments = ("run", "--config", config, "--trips", log, "--workdir", work)
            for name, change in changes.items():
                run = fareplan(*arguments, *change, env=server, python=python)
                manifest = json.loads(Path(run.result["output_dir"], "manifest.json").read_text())
                stages = manifest["stages"].items()
                ran = (f"{k} {s['seconds']:.1f}" for k, s in stages if s["state"] == "ran")
                figures = (
                    f"{x:,.{n}f}"
                    for x, n in ((run.seconds, 1), (run.peak_mb, 0), (run.result["profit"], 0))
                )
                rows.append([who, name, *figures, ", ".join(ran)])
    title = f"200,000 synthetic customers with {run.result['trips_kept']:,} trips"
    table(
        title, ["", "Run", "Seconds", "Peak MB", "Profit", "Seconds of the stages that ran"], rows
    )


def safety(folder: Path, server: dict[str, str], rounds: int) -> None:
    """The example from cold, in turn with and without the rule that nothing may be lost."""
    seconds = {"The default": [], "With the rule off": []}
    changes = dict(zip(seconds, ((), ("--set=rules.max_loss_percent=100",)), strict=True))
    for _, name in product(range(rounds), seconds):
        with tempfile.TemporaryDirectory(dir=folder) as work:
            arguments = ("run", "--config", OPERATOR, "--workdir", work, *changes[name])
            seconds[name].append(fareplan(*arguments, env=server).seconds)
    rows = [[name, f"{np.median(each):.1f}"] for name, each in seconds.items()]
    table(f"`operator.toml`, the median of {rounds}", ["", "Seconds"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, help="a calibrated run without rules, to race on")
    parser.add_argument("--cap", type=float, default=600, help="seconds for the evolution")
    parser.add_argument("--only", choices=["race", "large", "safety"])
    parser.add_argument("--against", help="the Python of another installation, to run in turn")
    parser.add_argument("--rounds", type=int, default=1)
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch) / "serve") as env:
        if arguments.only in (None, "race") and arguments.config:
            against_evolution(Path(scratch), env, arguments.config, arguments.cap)
        if arguments.only in (None, "safety"):
            safety(Path(scratch), env, arguments.rounds)
        if arguments.only in (None, "large"):
            large(Path(scratch), env, arguments.against, arguments.rounds)


if __name__ == "__main__":
    main()
