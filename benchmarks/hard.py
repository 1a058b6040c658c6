"""`screen` on the hard instances and on the paper's shapes."""

import argparse
import statistics
from pathlib import Path

from measure import fareplan, machine, table

INSTANCES = Path(__file__).parent / "instances"
HARD = ["hard/sensitive-nested", "hard/sensitive-fine", "hard/sensitive-cents"]
CAPACITY = ["hard/i8-capacity-50", "i6-capacity-40", "i2-capacity-20"]


def cells(name: str, limit: float, repeats: int) -> list[str]:
    arguments = ("solve", INSTANCES / f"{name}.json", "--time-limit", limit)
    runs = [fareplan(*arguments) for _ in range(repeats)]
    result, seconds = runs[0].result, statistics.median(run.result["seconds"] for run in runs)
    proof = "proven" if result["status"] == "optimal" else f"gap {result['gap']:.2%}"
    return [f"{result['profit']:,.0f}", proof, f"{seconds:.2f}", f"{runs[0].peak_mb:.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limit", type=float, default=240, help="seconds, where capacity is ample")
    parser.add_argument("--capacity-limit", type=float, default=30, help="seconds, where it binds")
    arguments = parser.parse_args()
    machine()
    cases = [
        *((f"i{number}", arguments.limit, 3) for number in range(1, 9)),
        *((name, arguments.limit, 1) for name in HARD),
        *((name, arguments.capacity_limit, 1) for name in CAPACITY),
    ]
    rows = [[f"`{Path(name).name}`", *cells(name, *rest)] for name, *rest in cases]
    table("screen", ["Instance", "Profit", "To 1e-4", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
