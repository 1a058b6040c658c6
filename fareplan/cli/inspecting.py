"""`fareplan inspect`. It needs no Prefect, and shows no cell of a column that may hold ids."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import Config, Files, Json, Months, Set, Trips, Workdir
from fareplan.errors import InputError, some_of
from fareplan.report.formats import Table

if TYPE_CHECKING:
    from fareplan.sources.convert import ColumnNote
    from fareplan.trips.inspection import Inspection


def inspect(
    files: Files = None,
    config: Config = None,
    trips: Trips = None,
    months: Months = None,
    overrides: Set = None,
    workdir: Workdir = Path(),
    write: Annotated[
        bool,
        Option("--write", help="Save the open settings and --set in --config, or fareplan.toml."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Show how trip files would be read, and every question that they leave open."""
    from fareplan.cli.job import Job
    from fareplan.cli.saving import save_inspection, target_and_base
    from fareplan.sources.answers import as_settings
    from fareplan.sources.discovery import bill_files, own_trip_files
    from fareplan.trips.inspection import inspect_files

    # `--write FILE.toml` names the file to write.
    named = [Path(name) for name in files or () if write and name.lower().endswith(".toml")]
    given = [name for name in (*(files or ()), *(trips or ())) if Path(name) not in named]
    target, base = target_and_base(next(iter(named), None), config, workdir)
    job = Job.of(base if write else config, workdir, given, months, overrides)
    if not job.settings.source.trips:
        raise InputError("Name the files to inspect, as in `fareplan inspect bookings.csv`.")
    passed_over: list[str] = []
    trip_files = own_trip_files(job.settings, job.workdir, passed_over.append)
    found = inspect_files(trip_files, bill_files(job.settings, job.workdir), job.settings)
    found.warnings[:0] = passed_over
    if not found.files:
        raise InputError(" ".join(found.problems[:3]))
    settings = as_settings(found.questions) if found.questions else ""
    next_step = save_inspection(job, found.questions, target, workdir) if write else ""
    if as_json:
        terminal.emit_json(_as_json(found) | {"settings": settings})
    else:
        _show(found, settings)
    if next_step:
        terminal.say(next_step, terminal.err)


def _layouts(found: "Inspection") -> dict[tuple["ColumnNote", ...], list[str]]:
    """The tables that are read alike, by their columns."""
    layouts: dict[tuple[ColumnNote, ...], list[str]] = {}
    for name, file in found.files.items():
        for table in file.tables:
            layouts.setdefault(table.columns, []).append(f"{name} {table.member}".strip())
    for bills in found.join.bills:
        layouts.setdefault(bills.columns, []).append(bills.name)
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
        "bills": found.join.counts.model_dump() if found.join.counts else None,
        "flags": [asdict(flag) | {"table": table} for table, flag in found.flags],
        "questions": [asdict(question) for question in found.questions],
        "problems": found.problems,
        "warnings": found.warnings,
    }


def _show(found: "Inspection", settings: str) -> None:
    from fareplan.report.trips import funnel_table, status_table

    for columns, names in _layouts(found).items():
        rows = tuple((note.title, note.role or "–", note.unit, note.reason) for note in columns)
        terminal.show([Table(some_of(names, 1), ("Column", "Role", "Unit", "Why"), rows, labels=4)])
    if found.extent and found.funnel:
        extent, funnel = found.extent, found.funnel
        terminal.show([funnel_table(funnel)])
        terminal.show([status_table(funnel.statuses)] if funnel.statuses else [])
        days = extent.window.days
        terminal.out.print()
        terminal.say(
            f"Window: {days[0]} to {days[-1]}. Months: {extent.window.months:.3g}. "
            f"Area: {extent.area}. Customers: {'real' if extent.has_customers else 'synthetic'}. "
            f"Mean trip: {funnel.mean_km:,.2f} km and {funnel.mean_minutes:,.1f} minutes."
        )
        if extent.has_vehicles:
            terminal.say(
                "The trips name their cars, so `fareplan stations` can show where members are "
                "turned away. A calibrated run counts the fleet from them, unless "
                "'costs.vehicles_per_customer' is set."
            )
    if found.join.counts:
        terminal.say(found.join.counts.sentence)
    for warning in found.warnings:
        terminal.say(f"Warning: {warning}", style="yellow")
    for problem in found.problems:
        terminal.say(f"A run would stop: {problem}", style="red")
    terminal.out.print()
    _show_flags(found)
    if not found.questions:
        verdict = "No open questions."
        if found.problems:
            verdict = "A run would stop, for the reasons above."
        elif found.flags:
            verdict = "A run can go ahead. First decide whether to leave out the rows named above."
        terminal.say(verdict, style="bold")
        return
    terminal.say("Open questions. Any figures above assume the suggested answers.", style="bold")
    for number, question in enumerate(found.questions, start=1):
        terminal.say(f"{number}. {question.text}")
    terminal.out.print()
    terminal.say("Paste these into your settings, or save them with --write:", style="bold")
    for line in settings.splitlines():
        terminal.say(line)


def _show_flags(found: "Inspection") -> None:
    if not found.flags:
        return
    terminal.say("Unused yes/no columns. All of their rows count.", style="bold")
    for table, flag in found.flags:
        rows = "rows" if table == "trips" else "bill lines"
        terminal.say(
            f"'{flag.column}' is {flag.marked_by} in {flag.rows:,} {rows} ({flag.share:.1%}). "
            "To leave those out:"
        )
        terminal.say(f"  --set {shlex.quote(flag.setting)}")
    terminal.say("To leave out the other rows instead, swap drop and keep. --write saves a --set.")
    terminal.out.print()
