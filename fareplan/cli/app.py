"""The `fareplan` command, and how its failures become messages and exit codes.

Commands import what they need when they run, so `--help` and `solve` never load Prefect.
"""

import atexit
import gc
import os
import sys
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from fareplan.cli import (
    exploring,
    inspecting,
    notifying,
    quoting,
    running,
    sampling,
    solving,
    stations,
    terminal,
    trials,
    upkeep,
)
from fareplan.errors import FareplanError, InputError

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for command in (
    inspecting.inspect,
    stations.stations,
    quoting.quote,
    running.run,
    exploring.explore,
    solving.solve,
    solving.evaluate,
    notifying.notices,
    trials.trial,
    running.study,
    running.serve,
    upkeep.init,
    sampling.sample,
    upkeep.runs,
    upkeep.compare,
    upkeep.cache,
):
    app.command()(command)

_INTERRUPTED = 130


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(version("fareplan"))
        raise typer.Exit


@app.callback()
def _fareplan(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Turn carsharing trip records into a price table."""


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Most of a short run is imports, and much of that the collector scanning them again and again.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    terminal.show_logs()
    try:
        app(prog_name="fareplan")
    except InputError as error:
        _fail(str(error), 2)
    except (FareplanError, OSError) as error:
        _fail(str(error), 1)
    except SystemExit as ending:
        if ending.code == _INTERRUPTED:
            terminal.say("Interrupted.", terminal.err)
            sys.stdout.flush()
            os._exit(_INTERRUPTED)  # SCIP's thread may still be inside an LP
        raise


def _fail(message: str, code: int) -> NoReturn:
    terminal.say(f"Error: {message}", terminal.err, "red")
    sys.exit(code)
