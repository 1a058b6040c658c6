"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Json = Annotated[bool, Option("--json", help="Print one JSON object; all else goes to stderr.")]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Also print every step, and the tables behind the answer.")
]
Config = Annotated[
    Path | None,
    Option(help="A settings file (see `fareplan init`), or a run's folder for its own."),
]
Workdir = Annotated[Path, Option(help="The folder that holds data/ and outputs/.")]
Trips = Annotated[list[str] | None, Option(help="A file, folder or glob of trips. Repeatable.")]
Files = Annotated[
    list[str] | None, Argument(help="Files, folders or globs. Default: as the settings say.")
]
MoreTrips = Annotated[
    list[str] | None,
    Argument(metavar="FILE", help="More trip files, as after a glob that the shell expands."),
]
Months = Annotated[
    str | None,
    Option(
        help="2019-02 or 2025-01..2025-12. Alone it downloads from TLC; with --trips it selects."
    ),
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change one setting: segments.count=4. Repeatable."),
]
Cars = Annotated[
    Path | None,
    Option("--fleet", help="A stations.csv, whose new_cars take the place of the optimiser's."),
]
RunName = Annotated[
    str, Argument(help="A run's name or its start, its folder, latest, previous or scheduled.")
]
