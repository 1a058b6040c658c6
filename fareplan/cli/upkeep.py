"""`fareplan init`, `runs`, `compare` and `cache`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Json, RunName, Workdir
from fareplan.errors import InputError
from fareplan.report.formats import Table, count, size


def init(
    path: Annotated[
        Path | None, Argument(help="Default: fareplan.toml in the work folder.")
    ] = None,
    workdir: Workdir = Path(),
) -> None:
    """Write a settings file with every key explained."""
    from fareplan.files.atomic import write_text
    from fareplan.settings.template import settings_template

    path = path or workdir
    if path == workdir or path.is_dir():
        path /= "fareplan.toml"
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is. Give another name.")
    write_text(path, settings_template())
    terminal.say(f"Wrote {path}. Use it with `fareplan run --config {path}`.")


def runs(workdir: Workdir = Path(), as_json: Json = False) -> None:
    """List the published runs, the newest last."""
    from fareplan.report.comparison import runs_table
    from fareplan.store import workdir as store
    from fareplan.store.runs import list_runs

    manifests = list_runs(store.Workdir.at(workdir))
    if as_json:
        shown = {"name", "created", "summary", "studies"}
        terminal.emit_json(
            {"runs": [run.model_dump(mode="json", include=shown) for run in manifests]}
        )
    elif manifests:
        terminal.show([runs_table(manifests)])
    else:
        terminal.say(f"There are no runs in {workdir.absolute() / 'outputs'} yet.")


def compare(
    before: RunName = "previous",
    after: RunName = "latest",
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Show how prices, profit, demand and settings changed from one run to another."""
    from fareplan.report.comparison import changed_settings, comparison_tables
    from fareplan.store import workdir as store
    from fareplan.store.runs import find_run, list_runs

    place = store.Workdir.at(workdir)
    listed = list_runs(place)
    a, b = (find_run(place, listed, name) for name in (before, after))
    if as_json:
        sides = {
            side: {"name": run.name, **run.summary.model_dump(mode="json")}
            for side, run in (("before", a), ("after", b))
        }
        terminal.emit_json(sides | {"changed_settings": changed_settings(a, b)})
    else:
        terminal.show(comparison_tables(a, b))


def cache(
    prune: Annotated[bool, Option("--prune", help="Delete the results not used lately.")] = False,
    days: Annotated[
        float, Option(min=0, help="What --prune counts as lately. 0 deletes all.")
    ] = 30,
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Show the cache's size, or prune it. Published runs and downloads are never touched."""
    from fareplan.store import workdir as store
    from fareplan.store.artifacts import Store

    place, freed = store.Workdir.at(workdir), 0
    artifacts = Store(place.cache)
    if prune:
        with place.idle():
            freed = artifacts.prune(days)
    usage = artifacts.usage()
    if as_json:
        terminal.emit_json({"results": usage.results, "bytes": usage.size, "bytes_freed": freed})
        return
    rows = [(name, count(usage.results[name]), size(n)) for name, n in usage.size.most_common()]
    rows.append(("All", count(usage.results.total()), size(usage.size.total())))
    note = (
        f"Freed {size(freed)}." if prune else f"--prune deletes what was not used in {days:g} days."
    )
    terminal.show(
        [Table(f"Cache in {place.cache}", ("Stage", "Results", "Size"), tuple(rows), note)]
    )
