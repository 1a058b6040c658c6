"""Runs with stations: an operator of your own from cold, and a large invented fleet."""

import argparse
import json
import tempfile
import time
from pathlib import Path

import polars as pl
from measure import Measured, fareplan, machine, running_server, table
from towns import Town

MOVING = "--set=fleet.max_changes=100"


def copies_of_a_town(folder: Path, count: int) -> Path:
    """Each has its own members, cars and stations. Returns the settings file."""
    folder.mkdir()
    config = Town(stations=20, in_use=(0.55, 0.9), people=6250).live(folder)

    def copied(rows: pl.DataFrame, *names: str) -> pl.DataFrame:
        return pl.concat(rows.with_columns(pl.col(names) + f"-{n}") for n in range(count))

    log, members = folder / "bookings.parquet", folder / "members.csv"
    bookings = copied(pl.read_parquet(log), "customer_id", "vehicle_id", "station")
    bookings.sort("start_time").write_parquet(log)
    copied(pl.read_csv(members), "id").write_csv(members)
    time.sleep(2)  # a file written a moment ago is hashed again, in case it is still changing
    return config


def figures(run: Measured) -> list[str]:
    stages = json.loads(Path(run.result["output_dir"], "manifest.json").read_text())["stages"]
    longest = sorted(stages, key=lambda name: -stages[name]["seconds"])[:4]
    return [
        f"{run.result['trips_kept']:,}",
        f"{run.result['market']['fleet']['cars']:,.0f}",
        f"{run.seconds:.1f}",
        f"{run.peak_mb:,.0f}",
        ", ".join(f"`{name}` {stages[name]['seconds']:.1f}" for name in longest),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--config", type=Path, help="a calibrated run with stations")
    parser.add_argument("--copies", type=int, nargs="*", default=[5, 47], help="of the town")
    arguments = parser.parse_args()
    machine()
    rows = []
    with tempfile.TemporaryDirectory() as scratch, running_server(Path(scratch) / "serve") as env:
        configs = {arguments.config.parent.name: arguments.config} if arguments.config else {}
        for count in arguments.copies:
            configs[f"{count} towns"] = copies_of_a_town(Path(scratch, f"{count}"), count)
        for name, config in configs.items():
            for label, more in ((name, []), (f"{name}, with 100 cars to change", [MOVING])):
                with tempfile.TemporaryDirectory(dir=scratch) as work:
                    run = fareplan("run", "--config", config, "--workdir", work, *more, env=env)
                    rows.append([label, *figures(run)])
    table("From cold", ["Run", "Bookings", "Cars", "Seconds", "Peak MB", "Longest stages"], rows)


if __name__ == "__main__":
    main()
