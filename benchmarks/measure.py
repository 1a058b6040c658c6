"""Running `fareplan` as a user does, while watching the clock and the memory."""

import contextlib
import json
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from support.cli import exploring
from support.servers import Prefect, serving

__all__ = ["Measured", "Prefect", "exploring", "fareplan", "machine", "running_server", "table"]


@dataclass(frozen=True)
class Measured:
    result: dict
    seconds: float
    peak_mb: float  # resident memory of the process and its children together


def fareplan(
    *arguments: object, env: dict[str, str] | None = None, python: str = sys.executable
) -> Measured:
    command = [python, "-P", "-m", "fareplan", *map(str, arguments), "--json"]
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=out, stderr=err, env=os.environ | (env or {}))
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.02 if time.perf_counter() - started < 5 else 0.1)
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise subprocess.SubprocessError(f"{command} failed:\n{err.read().decode()}")
        return Measured(json.load(out), seconds, peak / 1e6)


@contextlib.contextmanager
def running_server(folder: Path) -> Iterator[dict[str, str]]:
    """The environment in which a run finds it."""
    with serving(folder) as (_, prefect, _):
        yield {"PREFECT_API_URL": prefect.url}


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    print(f"\n### {title}\n")
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def machine() -> None:
    memory = psutil.virtual_memory().total / 2**30
    python = platform.python_version()
    print(f"{os.cpu_count()} cores, {memory:.0f} GiB, {platform.machine()}, Python {python}")
