"""`fareplan sample`: exports to practise on."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Workdir
from fareplan.errors import InputError


def sample(
    path: Annotated[Path, Argument(help="A new .parquet file.")],
    second_year: Annotated[
        bool, Option("--second-year", help="The year after, with a member list beside it.")
    ] = False,
    stations: Annotated[
        bool, Option("--stations", help="The station-based operator instead, with its cars.")
    ] = False,
    config: Annotated[
        Path | None, Option(help="Let the second year pass under this file's prices and trials.")
    ] = None,
    workdir: Workdir = Path(),
) -> None:
    """Write the synthetic operator's bookings, as an export to practise on."""
    from fareplan.samples.operator import write_operator
    from fareplan.samples.second_year import MEMBERS_FILE, TRIAL_FILE, write_second_year
    from fareplan.samples.stations import write_calendar

    if path.suffix.lower() != ".parquet":
        raise InputError(f"{path}: give a name that ends in .parquet, which keeps the label.")
    if config and not second_year:
        raise InputError("--config is for --second-year. The first half year is always the same.")
    if stations and second_year:
        raise InputError("The station-based operator has no second year. Leave one option out.")
    beside = [MEMBERS_FILE, *([] if config else [TRIAL_FILE])] if second_year else []
    files = [path, *map(path.with_name, beside)]
    if taken := next((file for file in files if file.exists()), None):
        raise InputError(
            f"{taken} exists already, and was left as it is. Give another name or folder."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    if config:
        _second_year_under(config, workdir, path)
    else:
        (write_calendar if stations else write_second_year if second_year else write_operator)(path)
    terminal.say(f"Wrote {', '.join(map(str, files))}: synthetic bookings, of which none happened.")


def _second_year_under(config: Path, workdir: Path, path: Path) -> None:
    from fareplan.samples.second_year import write_second_year
    from fareplan.settings.earlier_runs import look_up_history
    from fareplan.settings.load import load_settings
    from fareplan.sources.member_list import read_ids
    from fareplan.store import workdir as store

    settings = load_settings(config)
    entries = enumerate(settings.price_history, start=1)
    trials = {number: read_ids(Path(entry.members)) for number, entry in entries if entry.members}
    write_second_year(path, look_up_history(settings, store.Workdir.at(workdir)).history, trials)
