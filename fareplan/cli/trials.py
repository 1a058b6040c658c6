"""`fareplan trial`. It does not need Prefect."""

from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import Json, RunName, Workdir
from fareplan.errors import InputError
from fareplan.months import add_months


def trial(
    run: RunName = "latest",
    percent: Annotated[float, Option(help="How far every price moves for the group.")] = -20,
    share: Annotated[float, Option(help="The share of the members who are in the group.")] = 0.5,
    months: Annotated[int, Option(min=1, max=36, help="How long it lasts.")] = 3,
    first: Annotated[
        datetime | None,
        Option("--from", formats=["%Y-%m-%d", "%Y-%m"], help="Default: the first of next month."),
    ] = None,
    out: Annotated[
        Path | None, Option(help="The file of ids. Default: trial.csv in the work folder.")
    ] = None,
    seed: Annotated[int, Option(min=0, help="Another seed draws another group.")] = 0,
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Draw the group for a trial of other prices, and say what it would show and cost."""
    from fareplan.calibrated.advice.trial_design import TrialDesign, plan_trial
    from fareplan.files.tables import write_rows
    from fareplan.report.calibrated.learning import entry_to_paste, trial_table
    from fareplan.store import workdir as store
    from fareplan.store.runs import find_folder, read_manifest
    from fareplan.validation import validated

    begins = first.date() if first else add_months(date.today().replace(day=1), 1)
    given = {"percent": percent, "share": share, "months": months, "first": begins, "seed": seed}
    design, path = validated(TrialDesign, given, "Options"), out or workdir / "trial.csv"
    if path.exists():
        raise InputError(f"{path} exists already, and was left as it is. Give another with --out.")
    folder = find_folder(store.Workdir.at(workdir), run)
    summary, (ids, prospects) = read_manifest(folder).summary, plan_trial(folder, design)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_rows(path, ["id"], ([each] for each in ids))
    entry = entry_to_paste(design, path.resolve())
    if as_json:
        sizes = [each.model_dump(mode="json") for each in prospects]
        found = {"members": len(ids), "file": str(path), "entry": entry, "sizes": sizes}
        terminal.emit_json(found | {"note": summary.note})
        return
    terminal.show([trial_table(design, prospects, summary.currency)])
    terminal.say(summary.note, style="yellow")
    terminal.say(f"Wrote the {len(ids):,} ids to {path}.", style="bold")
    terminal.say("Once the log covers the trial, add this to the settings:")
    for line in ("", *entry.splitlines()):
        terminal.say(line)
