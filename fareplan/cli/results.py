"""What `run` and `study` print."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from fareplan.cli import terminal
from fareplan.report.formats import Table
from fareplan.server.connection import Server
from fareplan.stages.journal import StageCall
from fareplan.store.runs import MAY_RUN, StageEntry

if TYPE_CHECKING:
    from fareplan.report.record import RunRecord
    from fareplan.tasks.report import PublishedRun


def show_run(published: "PublishedRun", server: Server, as_json: bool, verbose: bool) -> None:
    record = published.record
    if as_json:
        terminal.emit_json(_as_json(published))
        terminal.warn(record.doubts)
        return
    _show_the_answer(record, verbose)
    terminal.say("")
    terminal.warn(record.doubts)
    if not verbose:
        terminal.say(f"{_what_ran(published.manifest.stages)} --verbose says more.", style="dim")
    terminal.say(f"Report: {published.folder / 'report.html'}")
    if not server.temporary:
        terminal.say(f"In Prefect: {server.ui_url}/runs/flow-run/{record.flow_run_id}")


def _as_json(published: "PublishedRun") -> dict[str, Any]:
    record, manifest = published.record, published.manifest
    studies = {
        findings.study.name: [
            values | {"cached": row.cached}
            for values, row in zip(findings.records(), findings.rows, strict=True)
        ]
        for findings in record.studies
    }
    return (
        manifest.summary.model_dump(mode="json")
        | record.answer()
        | {
            "seconds": record.solution.seconds,
            "dropped": record.funnel.dropped,
            "output_dir": str(published.folder),
            "stages": {name: entry.state for name, entry in manifest.stages.items()},
            "warnings": list(manifest.warnings),
            "studies": studies,
        }
    )


def _show_the_answer(record: "RunRecord", verbose: bool) -> None:
    """A study's answer is its own tables. The run that it starts from comes after them."""
    from fareplan.report.trips import high_area_in_words, peak_in_words

    said = record.description
    for findings in record.studies:
        terminal.say(findings.study.question, style="bold")
        terminal.show(findings.tables())
        if findings.study.caveat:
            terminal.say(findings.study.caveat, style="yellow")
        terminal.say("")
    if record.studies:
        more = [*said.remarks, *said.details]
        said = replace(said, headline=f"The base run: {said.headline}", remarks=(), details=more)
    if record.has_rates_by_trip_type:
        peak = f"Peak is {peak_in_words(record.settings.periods)}."
        area = f"The high-demand area is {high_area_in_words(record, 8)}."
        said = replace(said, details=[*said.details, peak, area])
    terminal.describe(said, record.note, verbose)


def _what_ran(stages: Mapping[str, StageEntry]) -> str:
    ran = [name for name, entry in stages.items() if entry.state == "ran"]
    if len(ran) == len(stages):
        return f"All {len(ran)} stages ran."
    return f"Stages that ran: {', '.join(ran)}. From the cache: {len(stages) - len(ran)}."


def show_dry_run(calls: list[StageCall], as_json: bool) -> None:
    def verdict(reason: str) -> str:
        return {"": "cached", MAY_RUN: "may run"}.get(reason, "would run")

    steps = [(c.stage, c.label, verdict(c.entry.reason), c.entry.reason) for c in calls]
    if as_json:
        by_urgency = sorted(
            steps, key=lambda step: ("cached", "may run", "would run").index(step[2])
        )
        verdicts = dict.fromkeys(step[0] for step in steps) | {
            step[0]: step[2] for step in by_urgency
        }
        keys = ("stage", "file", "state", "reason")
        terminal.emit_json(
            {"stages": verdicts, "steps": [dict(zip(keys, s, strict=True)) for s in steps]}
        )
        return
    rows = tuple((f"{name} {label}".strip(), state, reason) for name, label, state, reason in steps)
    note = "Nothing was run or downloaded. A result that comes out the same ends the re-run."
    terminal.show([Table("Dry run", ("Stage", "State", "Why"), rows, note, labels=3)])
