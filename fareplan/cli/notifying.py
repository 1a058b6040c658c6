"""`fareplan notices`. It does not need Prefect."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Option

from fareplan.cli import terminal
from fareplan.cli.options import Json, RunName, Workdir
from fareplan.errors import InputError


def notices(
    run: RunName = "latest",
    out: Annotated[
        Path | None, Option(help="The CSV file. Default: notices.csv in the work folder.")
    ] = None,
    workdir: Workdir = Path(),
    as_json: Json = False,
) -> None:
    """Write each member's bill before and after, and their cheapest plan, for a mail merge."""
    from fareplan.calibrated.advice.notices import notices_of_a_run
    from fareplan.files.atomic import replacing
    from fareplan.files.tables import write_rows
    from fareplan.report.calibrated.same_trips import notices_in_words
    from fareplan.store import workdir as store
    from fareplan.store.runs import find_folder, read_manifest
    from fareplan.trips.labels import synthetic_notes

    path = out or workdir / "notices.csv"
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already, and was left as it is. Give another with --out.")
    folder = find_folder(store.Workdir.at(workdir), run)
    manifest = read_manifest(folder)
    found, summary = notices_of_a_run(folder, manifest, date.today()), manifest.summary
    note = " ".join(synthetic_notes(summary.synthetic_trips, customers=False))
    with replacing(path) as whole:
        rows = ((*row, summary.currency, note) for row in found.rows())
        write_rows(whole, [*found.columns, "currency", "note"], rows)
    if as_json:
        about = {"file": str(path), "run": folder.name, "currency": summary.currency}
        terminal.emit_json(about | found.counts | {"note": note, "warnings": found.warnings})
    else:
        headline, *remarks = notices_in_words(found, summary, folder.name, path)
        terminal.say(headline, style="bold")
        for remark in remarks:
            terminal.say(remark)
        if note:
            terminal.say(note, style="yellow")
    for warning in found.warnings:
        terminal.say(f"Warning: {warning}", terminal.err, "yellow")
