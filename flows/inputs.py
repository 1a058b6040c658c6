"""Which trip files a run reads: the user's own, TLC's months, or the built-in sample."""

import os
from collections.abc import Mapping
from pathlib import Path

from fareplan.months import parse_months
from fareplan.sources.discovery import own_trip_files
from fareplan.sources.download import local_copy, month_file
from fareplan.sources.sample import SAMPLE_NAME
from fareplan.store.artifacts import InputFile, Product
from fareplan.tasks.download import download
from fareplan.tasks.sample import sample
from fareplan.tasks.stage import PENDING, Run

# By a short, unique name. Only a dry run has files that are still PENDING.
Inputs = Mapping[str, InputFile | Product]


def find_inputs(run: Run) -> Inputs:
    source = run.settings.source
    if source.trips:
        return _named(run, own_trip_files(run.settings, run.workdir))
    if source.months and run.dry:
        files = (month_file(run.settings.download, month) for month in parse_months(source.months))
        copies = (local_copy(run.workdir.downloads, file) for file in files)
        return {p.name: run.store.input_file(p) if p.exists() else PENDING for p in copies}
    if source.months:
        return _named(run, download(run, parse_months(source.months)))
    made = sample(run, "(synthetic)")
    return {SAMPLE_NAME: made and run.store.input_file(run.store.path(made, "sample.parquet"))}


def setting_file(run: Run, name: str | None) -> InputFile | None:
    return run.store.input_file(Path(name)) if name else None


def _named(run: Run, paths: list[Path]) -> Inputs:
    shared = os.path.commonpath([path.absolute().parent for path in paths])
    names: dict[str, str] = {}
    inputs = {}
    for path in paths:
        name, file = path.absolute().relative_to(shared).as_posix(), run.store.input_file(path)
        if names.setdefault(file.sha256, name) == name:
            inputs[name] = file
        else:
            run.warn(f"{name} is a copy of {names[file.sha256]}, and is read only once.")
    return inputs
