"""The three methods side by side: the equivalents of the paper's Tables 2 and 8.

Every solve is a fresh `fareplan solve` process, and they run one after another.
"""

import argparse
import json
import statistics
import tempfile
from pathlib import Path

from measure import Measured, fareplan, machine, table

INSTANCES = Path(__file__).parent / "instances"
EXPECTED = json.loads((INSTANCES / "expected.json").read_text())
PAPER = [f"i{number}" for number in range(1, 9)]
RULES = {"nest_scale": 0.5, "rules": {"no_dominated_plan": True, "off_peak_not_dearer": True}}


def by_screen(path: Path, repeats: int) -> Measured:
    runs = [fareplan("solve", path) for _ in range(repeats)]
    result = runs[0].result | {"seconds": statistics.median(r.result["seconds"] for r in runs)}
    return Measured(
        result, statistics.median(r.seconds for r in runs), max(r.peak_mb for r in runs)
    )


def screen_row(path: Path, run: Measured) -> list[object]:
    result, reference = run.result, EXPECTED.get(path.stem, {}).get("profit")
    return [
        f"`{path.stem}`",
        len(json.loads(path.read_text())["segments"]),
        f"{result['profit']:,.2f}",
        f"{reference:,.2f}" if reference else "",
        result["status"],
        f"{result['gap']:.0e}",
        f"{result['seconds']:.3f}",
        f"{run.seconds:.2f}",
        f"{run.peak_mb:.0f}",
    ]


def baseline_row(name: str, method: str, cap: float, best: dict) -> list[object]:
    run = fareplan("solve", INSTANCES / f"{name}.json", "--method", method, "--time-limit", cap)
    result = run.result
    return [
        f"`{name}`",
        method,
        f"{cap:g}",
        f"{result['profit']:,.0f}",
        f"{result['profit'] / best['profit'] - 1:+.2%}",
        "cut short" if result.get("cut_short") else result["status"],
        f"{result['gap']:.1%}",
        f"{result['seconds']:.1f}",
        f"{result['seconds'] / best['seconds']:,.0f}",
        f"{run.peak_mb:.0f}",
    ]


def evaluate_row(name: str, folder: Path) -> list[object]:
    keys = ("registration_fee", "free_km", "km_fee")
    plans = [dict(zip(keys, p, strict=False), minute_fee=p[3:]) for p in EXPECTED[name]["menu"]]
    table = folder / "table.json"
    table.write_text(json.dumps({"plans": plans}))
    run = fareplan("evaluate", table, "--instance", INSTANCES / f"{name}.json")
    return [name, run.seconds, abs(run.result["profit"] / EXPECTED[name]["profit"] - 1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--baselines", nargs="*", default=PAPER, help="instances for milp and R&F")
    parser.add_argument("--cap", type=float, default=600, help="seconds for milp on i1 and i2")
    parser.add_argument("--short-cap", type=float, default=100, help="for the other baselines")
    parser.add_argument("--methods", nargs="*", default=["milp", "relax-and-fix"])
    parser.add_argument("--repeats", type=int, default=3, help="of screen; the median is shown")
    arguments = parser.parse_args()
    machine()
    with tempfile.TemporaryDirectory() as scratch:
        ruled = Path(scratch) / "i6-rules-nested.json"
        ruled.write_text(json.dumps(json.loads((INSTANCES / "i6.json").read_text()) | RULES))
        names = [*PAPER, *sorted(set(EXPECTED) - set(PAPER))]
        paths = [*(INSTANCES / f"{name}.json" for name in names), ruled]
        screened = {path.stem: by_screen(path, arguments.repeats) for path in paths}
        header = ["Instance", "Segments", "Profit", "Reference", "Status", "Gap", "Solve s"]
        rows = [screen_row(path, screened[path.stem]) for path in paths]
        table("screen", [*header, "Process s", "Peak MB"], rows)
        scored = [evaluate_row(name, Path(scratch)) for name in names]
    slowest, furthest = (max(scored, key=lambda row, c=c: row[c]) for c in (1, 2))
    print(f"\nevaluate: slowest process {slowest[1]:.2f} s ({slowest[0]}); ", end="")
    print(f"furthest from the reference {furthest[2]:.1e} ({furthest[0]})", flush=True)
    rows = []
    for name in arguments.baselines:
        for method in arguments.methods:
            long = method == "milp" and name in ("i1", "i2")
            cap = arguments.cap if long else arguments.short_cap
            rows.append(baseline_row(name, method, cap, screened[name].result))
    header = ["Instance", "Method", "Cap s", "Profit", "Against screen", "Status", "Gap", "Solve s"]
    table("The paper's methods", [*header, "Times screen's", "Peak MB"], rows)


if __name__ == "__main__":
    main()
