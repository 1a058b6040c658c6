"""`fareplan inspect`. It needs no Prefect, and shows no cell of a column that may hold ids."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Config, Json, Months, Set, Trips, Workdir
from fareplan.errors import InputError
from fareplan.report.formats import Table, funnel_table
from fareplan.report.status_table import status_table

if TYPE_CHECKING:
    from fareplan.sources.convert import ColumnNote
    from fareplan.trips.inspection import Inspection


def inspect(
    files: Annotated[
        list[str] | None, Argument(help="Files, folders or globs. Default: as the settings say.")
    ] = None,
    config: Config = None,
    trips: Trips = None,
    months: Months = None,
    overrides: Set = None,
    workdir: Workdir = Path(),
    write: Annotated[
        bool,
        Option("--write", help="Add the open settings to --config, or else to fareplan.toml."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how trip files would be read, and every question that they leave open."""
    from fareplan.cli.job import Job
    from fareplan.sources.answers import as_settings, write_answers
    from fareplan.sources.discovery import own_trip_files
    from fareplan.trips.inspection import inspect_files

    # `--write FILE.toml` names the file to write.
    named = [Path(name) for name in files or () if write and name.lower().endswith(".toml")]
    given = [name for name in (*(files or ()), *(trips or ())) if Path(name) not in named]
    target = next(iter(named), config or workdir / "fareplan.toml")
    is_new = write and config is not None and not config.exists()
    job = Job.of(None if is_new else config, workdir, given, months, overrides)
    if not job.settings.source.trips:
        raise InputError("Name the files to inspect, as in `fareplan inspect bookings.csv`.")
    passed_over: list[str] = []
    trip_files = own_trip_files(job.settings, job.workdir, passed_over.append)
    found = inspect_files(trip_files, job.settings)
    found.passed_over = passed_over
    if not found.files:
        raise InputError(" ".join(found.problems[:3]))
    settings = as_settings(found.questions) if found.questions else ""
    if write:
        write_answers(target, found.questions, [Path(name).expanduser() for name in given])
    if as_json:
        terminal.emit_json(_as_json(found) | {"settings": settings})
    else:
        _show(found, settings)
    if write:
        check = " Check each suggestion in it." if found.questions else ""
        terminal.say(f"Wrote {target}.{check} Then: fareplan run --config {target}", terminal.err)


def _layouts(found: "Inspection") -> dict[tuple["ColumnNote", ...], list[str]]:
    """The tables that are read alike, by their columns."""
    layouts: dict[tuple[ColumnNote, ...], list[str]] = {}
    for name, file in found.files.items():
        for table in file.tables:
            layouts.setdefault(table.columns, []).append(f"{name} {table.member}".strip())
    return layouts


def _as_json(found: "Inspection") -> dict[str, Any]:
    counted = {"rows_read", "dropped", "trips_kept", "mean_km", "mean_minutes", "statuses"}
    counts = found.funnel.model_dump(include=counted) if found.funnel else dict.fromkeys(counted)
    return {
        "layouts": [
            {"files": names, "columns": [note.model_dump() for note in columns]}
            for columns, names in _layouts(found).items()
        ],
        "window": found.extent.window.label if found.extent else None,
        **counts,
        "questions": [asdict(question) for question in found.questions],
        "problems": found.problems,
        "warnings": found.warnings,
    }


def _show(found: "Inspection", settings: str) -> None:
    for columns, (first, *others) in _layouts(found).items():
        title = f"{first} and {len(others)} more" if others else first
        rows = tuple((note.title, note.role or "–", note.unit, note.reason) for note in columns)
        terminal.show([Table(title, ("Column", "Role", "Unit", "Why"), rows, labels=4)])
    if found.extent and found.funnel:
        extent, funnel = found.extent, found.funnel
        terminal.show([funnel_table(funnel.rows_read, funnel.dropped_in_words, funnel.trips_kept)])
        terminal.show([status_table(funnel.statuses)] if funnel.statuses else [])
        days = extent.window.days
        terminal.out.print()
        terminal.say(
            f"Window: {days[0]} to {days[-1]}. Months: {extent.window.months:.3g}. "
            f"Area: {extent.area}. Customers: {'real' if extent.has_customers else 'synthetic'}. "
            f"Mean trip: {funnel.mean_km:,.2f} km and {funnel.mean_minutes:,.1f} minutes."
        )
    for warning in found.warnings:
        terminal.say(f"Warning: {warning}", style="yellow")
    for problem in found.problems:
        terminal.say(f"A run would stop: {problem}", style="red")
    terminal.out.print()
    if not found.questions:
        terminal.say("No open questions.", style="bold")
        return
    terminal.say("Open questions. Any figures above assume the suggested answers.", style="bold")
    for number, question in enumerate(found.questions, start=1):
        terminal.say(f"{number}. {question.text}")
    terminal.out.print()
    terminal.say("Paste these into your settings, or save them with --write:", style="bold")
    for line in settings.splitlines():
        terminal.say(line)
