"""Published runs: their manifests, and the links `outputs/latest` and `outputs/scheduled`."""

import logging
import os
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal

from filelock import FileLock
from pydantic import ConfigDict

from fareplan.errors import InputError, did_you_mean
from fareplan.files.atomic import flush_to_disk, temporary_name, write_text
from fareplan.files.text import read_document
from fareplan.pricing.plans.plan import Plan
from fareplan.pricing.plans.tariff import optional
from fareplan.store.workdir import Workdir
from fareplan.validation import Frozen, validated

log = logging.getLogger(__name__)

# `assess` is there only when the settings have current plans, rules or draws, and a choice only
# with `menu.chosen`. Those from `bills` on are the calibrated model's, in place of the paper's.
_FIRST_STAGES = (
    "ingest join clean classify assign segment parameters betas solve assess choice "
    "bills fleet members measure calibrate review search explain calibrated_choice"
)
# Cached, but no step from trips to prices.
_UNLISTED_STAGES = ("sample", "scenario", "calibrated_scenario")
MAY_RUN = "only if an earlier stage's result changes"  # a dry run's reason, where it cannot tell


@cache
def stage_names() -> tuple[str, ...]:
    """In the order in which they are listed. Any other stage in tasks/ comes before `report`.

    They are found by their files, since importing them would import Prefect.
    """
    sources = (file for file in files("fareplan.tasks").iterdir() if file.name.endswith(".py"))
    found = {f.name.removesuffix(".py") for f in sources if b"\n@stage(" in f.read_bytes()}
    first = _FIRST_STAGES.split()
    return (*first, *sorted(found.difference(first, _UNLISTED_STAGES)), "report")


class _Stored(Frozen):
    model_config = ConfigDict(extra="ignore")


class StageEntry(_Stored):
    state: Literal["ran", "cached"]
    seconds: float
    reason: str  # why it ran


class InputEntry(_Stored):
    path: str
    sha256: str


class Summary(_Stored):
    """The figures by which runs are listed and compared."""

    window: str
    area: str
    currency: str
    synthetic_trips: bool
    note: str
    rows_read: int
    trips_kept: int
    trips_a_month: float
    mean_km: float
    mean_minutes: float
    customers: int
    segments: int
    plans: tuple[Plan, ...]
    profit: float
    bound: float | None
    status: str
    members: int
    leavers: float | None = optional()  # these two are the calibrated model's
    joiners: float | None = optional()
    vehicles: float
    model: str = "paper"
    goal: str | None = optional()  # these four are the calibrated model's too
    revenue: float | None = optional()
    trips_made: float | None = optional()
    trips_lost: float | None = optional()


class SourceTraits(_Stored):
    """What tells one source of trips from another, whatever its files are called."""

    start_columns: tuple[str, ...]
    busiest_zones: tuple[str, ...]


class Manifest(_Stored):
    format_version: Literal[1] = 1
    name: str
    created: datetime
    flow_run_id: str | None
    summary: Summary
    settings: dict[str, Any]
    inputs: tuple[InputEntry, ...]
    packages: dict[str, str]
    stages: dict[str, StageEntry]
    studies: tuple[str, ...]
    warnings: tuple[str, ...]
    scheduled: bool = False  # a run of the deployment, whether it fell due or was started by hand
    source: SourceTraits | None = None
    newest_trip: datetime | None = None  # the last start of a kept trip, in local time


def publish(workdir: Workdir, built: Path, manifest: Manifest) -> Path:
    """Rename a finished folder into place, and only then point the links at it."""
    for file in built.rglob("*"):
        if file.is_file():
            flush_to_disk(file)
    folder = workdir.outputs / manifest.name
    with FileLock(workdir.cache / "publish.lock"):
        built.rename(folder)
        _point(workdir.outputs / "latest", manifest.name)
        if manifest.scheduled:
            _point(workdir.outputs / "scheduled", manifest.name)
    return folder


def _point(link: Path, name: str) -> None:
    if link.is_dir() and not link.is_symlink():  # a backup tool has copied the link's target
        link.rename(link.with_name(f".copy-of-{link.name}-before-{name}"))
    new = temporary_name(link)
    try:
        new.symlink_to(name, target_is_directory=True)
    except OSError:  # a file system without links, such as some network shares
        write_text(link, name + os.linesep)
    else:
        new.replace(link)


def read_manifest(folder: Path) -> Manifest:
    path = folder / "manifest.json"
    return validated(Manifest, read_document(path), str(path))


def list_runs(workdir: Workdir) -> list[Manifest]:
    """The oldest first, each under its folder's name. A damaged one gets a warning."""
    manifests = []
    for path in workdir.outputs.glob("[!.]*/manifest.json"):
        try:
            if path.parent.name not in ("latest", "scheduled"):
                manifests.append(
                    read_manifest(path.parent).model_copy(update={"name": path.parent.name})
                )
        except InputError as error:
            log.warning("%s", error)
    return sorted(manifests, key=lambda manifest: manifest.created)


def find_run(workdir: Workdir, runs: list[Manifest], name: str) -> Manifest:
    """By its folder's path or name, the start of its name, `latest`, `previous` or `scheduled`."""
    if name == "scheduled" and (scheduled := [run for run in runs if run.scheduled]):
        return scheduled[-1]
    back = {"latest": 1, "previous": 2}.get(name, 0)
    if 0 < back <= len(runs):
        return runs[-back]
    matches = [run for run in runs if run.name == name]
    matches = matches or [run for run in runs if run.name.startswith(name)]
    if len(matches) == 1:
        return matches[0]
    if (Path(name) / "manifest.json").exists():
        return read_manifest(Path(name))
    found = f"{len(matches)} runs start with" if matches else "No run is called"
    hint = "" if matches else did_you_mean(name, [run.name for run in runs])
    raise InputError(f"{found} '{name}' in {workdir.outputs}.{hint} `fareplan runs` lists them.")


def find_folder(workdir: Workdir, name: str) -> Path:
    """Of the run that `find_run` finds, with any link to it resolved."""
    if name not in ("latest", "previous", "scheduled") and (Path(name) / "manifest.json").exists():
        return Path(name).resolve()
    runs = list_runs(workdir)
    if not runs:
        raise InputError(
            f"There are no runs in {workdir.outputs} yet. Make one with `fareplan run`."
        )
    folder = workdir.outputs / find_run(workdir, runs, name).name
    return (folder if folder.exists() else Path(name)).resolve()
