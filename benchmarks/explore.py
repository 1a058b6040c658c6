"""How long `fareplan explore` takes to answer an edit."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import httpx
from measure import exploring, fareplan, machine, running_server, table

RUNS = {
    "The synthetic operator": [
        "--config",
        Path(__file__).parents[1] / "data/examples/operator.toml",
    ],
    "The sample month": [],
}


def edits(address: str) -> list[float]:
    """Fifty km fees, none of which it has seen before, after the page has loaded."""
    with httpx.Client(base_url=address, trust_env=False) as client:
        client.get("answer").raise_for_status()
        times = []
        for step in range(50):
            started = time.perf_counter()
            reply = client.get(f"answer?{step % 3 + 1}.km_fee={0.2001 + step / 200:.4f}")
            times.append(1000 * (time.perf_counter() - started))
            assert reply.json()["parts"]
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, help="one more run, with three plans")
    config = parser.parse_args().config
    machine()
    rows, runs = [], RUNS | ({config.parent.name: ["--config", config]} if config else {})
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch) / "serve") as env:
        for name, arguments in runs.items():
            run = fareplan("run", *arguments, "--workdir", Path(scratch, name), env=env)
            with exploring(run.result["output_dir"]) as address:
                times = edits(address)
            rows.append([name, f"{statistics.median(times):.0f}", f"{max(times):.0f}"])
    table("An edit, from request to answer", ["", "Median, ms", "Slowest of 50, ms"], rows)


if __name__ == "__main__":
    main()
