"""The files that the page hands out, and the command that publishes them.

A file is named after its content. A browser would call a second menu.csv something else, and the
command would then publish the first.
"""

import hashlib
import shlex
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from fareplan.explore.simulator import Draft, Simulator
from fareplan.files.tables import write_rows
from fareplan.pricing.saved.documents import Elasticities, write_plans


class Download(NamedTuple):
    name: str
    content: bytes


def table_file(draft: Draft, note: str, under: Elasticities | None) -> Download:
    return _written("menu", lambda path: write_plans(path, draft.plans, note, under))


def stations_file(draft: Draft, note: str, simulator: Simulator) -> Download:
    pairs = zip(simulator.stations, draft.cars, strict=True)
    rows = [(each.name, each.vehicle_class, each.cars, cars, note) for each, cars in pairs]
    header = ("name", "vehicle_class", "cars", "new_cars", "note")
    return _written("stations", lambda path: write_rows(path, header, rows))


def _written(stem: str, write: Callable[[Path], None]) -> Download:
    with tempfile.TemporaryDirectory() as scratch:
        write(path := Path(scratch, "file.csv"))
        content = path.read_bytes()
    return Download(f"{stem}-{hashlib.sha256(content).hexdigest()[:6]}.csv", content)


def command_to_publish(
    folder: Path, table: Download, stations: Download | None, sliders: Elasticities | None
) -> str:
    """It takes the run's own settings, so that its stages come from the cache."""

    def near(path: Path) -> str:
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    folder = folder.resolve()
    words = ["fareplan", "run", "--config", near(folder), "--menu", table.name]
    words += ["--fleet", stations.name] if stations else []
    if folder.parent.name == "outputs" and folder.parents[1] != Path.cwd():
        words += ["--workdir", near(folder.parents[1])]
    for name, value in sliders._asdict().items() if sliders else ():
        words += ["--set", f"market.{name}_elasticity={round(value, 4) + 0.0:g}"]
    return shlex.join(words)
