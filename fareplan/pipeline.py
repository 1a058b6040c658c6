"""Running the whole pipeline from Python."""

import json
import logging
import os
import signal
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from fareplan.errors import FareplanError, InputError
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.solving.solution import Status
from fareplan.report.formats import Table, count
from fareplan.report.prices import price_table
from fareplan.settings.load import load_settings, with_overrides
from fareplan.validation import Frozen

log = logging.getLogger(__name__)

PathLike = str | os.PathLike[str]

_BAD_INPUT = 2


class RunResult(Frozen):
    """A published run. Everything else about it is in the files of `output_dir`."""

    model_config = ConfigDict(extra="ignore")

    profit: float  # a month
    plans: tuple[Plan, ...]
    output_dir: Path
    status: Status
    bound: float | None  # None where the calibrated model has no proof of one
    currency: str
    registration_months: float  # that one registration fee pays for
    note: str  # what in the figures is synthetic or assumed
    warnings: tuple[str, ...]
    stages: dict[str, str]  # each "ran" or "cached"

    def __str__(self) -> str:
        return "\n".join([self._table().text(), *self._remarks()])

    def _repr_html_(self) -> str:
        """How a notebook shows it."""
        return self._table().html() + "".join(f"<p>{escape(text)}</p>" for text in self._remarks())

    def _table(self) -> Table:
        return price_table(self.plans, self.currency, self.registration_months)

    def _remarks(self) -> list[str]:
        profit = f"Monthly profit {count(self.profit)} {self.currency} ({self.status})."
        report = f"Report: {self.output_dir / 'report.html'}"
        return [text for text in (profit, self.note, *self.warnings, report) if text]


def run(
    trips: PathLike | Sequence[PathLike] | None = None,
    config: PathLike | None = None,
    workdir: PathLike = ".",
    overrides: Mapping[str, Any] | None = None,
) -> RunResult:
    """What `fareplan run` does: turn trips into a price table, and publish it in `workdir`.

    `trips` are files, folders or globs; with none here or in the settings, the synthetic sample is
    used. `overrides` are settings by their dotted keys. Bad input raises InputError, and progress
    goes to the logger "fareplan".

    The run has a process of its own. Prefect's settings are global and read once, so in this
    process they would tie every later run to the first one's server and work folder.
    """
    changes = dict(overrides or {})
    if trips is not None:
        changes["source.trips"] = [trips] if isinstance(trips, str | os.PathLike) else list(trips)
        if not changes["source.trips"]:
            raise InputError("'trips' is an empty list. Name some files, or leave it out.")
    settings = with_overrides(load_settings(Path(config) if config else None), changes)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "settings.json")
        file.write_text(settings.model_dump_json(), encoding="utf-8")
        printed = _fareplan("run", "--json", f"--config={file}", f"--workdir={Path(workdir)}")
    months = {"registration_months": settings.model.registration_months}
    return RunResult.model_validate(json.loads(printed) | months)


def _fareplan(*arguments: str) -> bytes:
    """Run a command of this very fareplan, and return its standard output."""
    # PREFECT__ variables would make it part of whichever flow run has called us.
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT__")}
    env["PYTHONPATH"] = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    env |= {"PYTHONIOENCODING": "utf-8", "TERM": "dumb", "FORCE_COLOR": ""}
    command, lines = [sys.executable, "-P", "-m", "fareplan", *arguments], []
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            command, env=env, stdout=output, stderr=subprocess.PIPE, encoding="utf-8"
        ) as process,
    ):
        try:
            for line in process.stderr or ():
                lines.append(line.rstrip())
                is_warning = line.startswith(("Warning: ", "Caution: "))
                log.log(logging.WARNING if is_warning else logging.INFO, "%s", lines[-1])
        except KeyboardInterrupt:
            try:
                process.wait(1)  # a terminal sends Ctrl-C to both processes
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
            process.communicate()
            raise
        if process.wait() == 0:
            output.seek(0)
            return output.read()
    messages = [line.removeprefix("Error: ") for line in lines if line.startswith("Error: ")]
    cause = messages[-1] if messages else "\n".join(["The run ended unexpectedly.", *lines[-30:]])
    raise (InputError if process.returncode == _BAD_INPUT else FareplanError)(cause)
