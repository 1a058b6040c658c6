"""What `run` and `study` print."""

from typing import TYPE_CHECKING

from fareplan.cli import terminal
from fareplan.report.formats import Table
from fareplan.server.connection import Server
from fareplan.stages.journal import StageCall
from fareplan.store.runs import MAY_RUN

if TYPE_CHECKING:
    from fareplan.tasks.report import PublishedRun


def show_run(published: "PublishedRun", server: Server, as_json: bool) -> None:
    from fareplan.report.trips import high_area_in_words, peak_in_words

    record, manifest = published.record, published.manifest
    if as_json:
        studies = {
            findings.study.name: [
                values | {"cached": row.cached}
                for values, row in zip(findings.records(), findings.rows, strict=True)
            ]
            for findings in record.studies
        }
        terminal.emit_json(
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
        terminal.caution(record.cautions)
        return
    for findings in record.studies:
        terminal.show(findings.tables())
        terminal.say(findings.study.caveat, style="yellow")
    peak = f"Peak is {peak_in_words(record.settings.periods)}."
    area = f"The high-demand area is {high_area_in_words(record, 8)}."
    terminal.describe(
        record.description, record.note, *[peak, area] * record.has_rates_by_trip_type
    )
    terminal.caution(record.cautions)
    terminal.out.print()
    terminal.say(f"Report: {published.folder / 'report.html'}")
    if not server.temporary:
        terminal.say(f"In Prefect: {server.ui_url}/runs/flow-run/{record.flow_run_id}")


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
