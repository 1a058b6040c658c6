"""`screen` on the hard instances and on the paper's shapes."""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

import numpy as np
from measure import fareplan, machine, table

INSTANCES = Path(__file__).parent / "instances"
HARD = ["hard/sensitive-nested", "hard/sensitive-fine", "hard/sensitive-cents"]
CAPACITY = ["i2-capacity-20", "i6-capacity-40", "hard/green-capacity-40", "hard/i8-capacity-50"]
SHARPNESS = {1: (5, 8), 2: (5, 8), 3: (5, 8), 4: (5, 8), 5: (8, 12), 6: (8, 12)}  # by seed


def sharper(seed: int, folder: Path) -> Path:
    """Like `sensitive-nested`, whose coefficients are 5 times the usual, but with 13 segments."""
    random, instance = np.random.default_rng(seed), json.loads((INSTANCES / "i8.json").read_text())
    segments = [instance["segments"][g] for g in sorted(random.choice(18, 13, replace=False))]
    for segment in segments:
        for name in ("beta_registration", "beta_free_km", "beta_km_fee", "beta_minute_fee"):
            factor = random.uniform(*SHARPNESS[seed])
            segment[name] = (np.array(segment[name]) * factor).round(4).tolist()
    path = folder / f"sharper-{seed}.json"
    changes = {"segments": segments, "nest_scale": 0.2, "min_plan_gap": 0}
    path.write_text(json.dumps(instance | changes))
    return path


def cells(path: Path, limit: float) -> list[str]:
    runs = [fareplan("solve", path, "--time-limit", limit)]
    if runs[0].result["status"] == "optimal":
        runs += [fareplan("solve", path, "--time-limit", limit) for _ in range(2)]
    result, seconds = runs[0].result, statistics.median(run.result["seconds"] for run in runs)
    proof = "proven" if result["status"] == "optimal" else f"gap {result['gap']:.2%}"
    return [f"{result['profit']:,.0f}", proof, f"{seconds:.2f}", f"{runs[0].peak_mb:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=60, help="seconds for each solve")
    limit = parser.parse_args().limit
    machine()
    with tempfile.TemporaryDirectory() as scratch:
        names = [*(f"i{number}" for number in range(1, 9)), *HARD, *CAPACITY]
        paths = [INSTANCES / f"{name}.json" for name in names]
        paths += [sharper(seed, Path(scratch)) for seed in SHARPNESS]
        rows = [[f"`{path.stem}`", *cells(path, limit)] for path in paths]
    table("screen", ["Instance", "Profit", "To 1e-4", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
