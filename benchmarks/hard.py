"""`screen` on the hard instances and on the paper's shapes, beside an earlier release."""

import argparse
import statistics
import subprocess
import sys
from pathlib import Path

from measure import fareplan, machine, table

INSTANCES = Path(__file__).parent / "instances"
HARD = ["hard/sensitive-nested", "hard/sensitive-fine", "hard/sensitive-cents"]
CAPACITY = ["hard/i8-capacity-50", "i6-capacity-40", "i2-capacity-20"]


def cells(name: str, python: str, limit: float, repeats: int) -> list[str]:
    arguments = ("solve", INSTANCES / f"{name}.json", "--time-limit", limit)
    try:
        runs = [fareplan(*arguments, python=python) for _ in range(repeats)]
    except subprocess.SubprocessError as error:
        if "the limit is" not in str(error):
            raise
        return ["refused", "", "", ""]
    result, seconds = runs[0].result, statistics.median(run.result["seconds"] for run in runs)
    proof = "proven" if result["status"] == "optimal" else f"gap {result['gap']:.2%}"
    return [f"{result['profit']:,.0f}", proof, f"{seconds:.2f}", f"{runs[0].peak_mb:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", help="the Python of an environment with the earlier release")
    parser.add_argument("--limit", type=float, default=240, help="seconds, where capacity is ample")
    parser.add_argument("--capacity-limit", type=float, default=30, help="seconds, where it binds")
    arguments = parser.parse_args()
    machine()
    pythons = list(filter(None, (sys.executable, arguments.beside)))
    cases = [
        *((f"i{number}", arguments.limit, 3) for number in range(1, 9)),
        *((name, arguments.limit, 1) for name in HARD),
        *((name, arguments.capacity_limit, 1) for name in CAPACITY),
    ]
    rows = [
        [f"`{Path(name).name}`", *(c for python in pythons for c in cells(name, python, *rest))]
        for name, *rest in cases
    ]
    header = ["Profit", "To 1e-4", "Solve s", "Peak MB", "Before: profit", "To 1e-4", "s", "MB"]
    table("screen", ["Instance", *header[: 4 * len(pythons)]], rows)


if __name__ == "__main__":
    main()
