"""`fareplan solve` and `fareplan evaluate`. Neither needs Prefect."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Cars, Json, Verbose
from fareplan.pricing.solving.solution import Evaluation, Progress, Solution
from fareplan.report.formats import Doubt

if TYPE_CHECKING:
    from fareplan.models import AnyInstance


def solve(
    instance: Annotated[Path, Argument(help="An instance file, or a run's folder.")],
    method: Annotated[str, Option(help="screen, milp or relax-and-fix.")] = "screen",
    time_limit: Annotated[
        float, Option(help="Seconds until the best table so far is returned.")
    ] = 600,
    gap: Annotated[float, Option(help="The relative gap within which a table is optimal.")] = 1e-4,
    best: Annotated[int, Option(help="How many of the best tables to find (screen only).")] = 1,
    step_time_limit: Annotated[
        float | None, Option(help="Seconds for each step of relax-and-fix.")
    ] = None,
    write_model: Annotated[
        Path | None,
        Option(help="Write the paper's linear model to this .lp or .mps file, and stop."),
    ] = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Find the best price table for a pricing problem."""
    from fareplan import api
    from fareplan.models import model_named
    from fareplan.validation import validated

    given = {"method": method, "time_limit": time_limit, "gap": gap, "best_menus": best}
    options = validated(api.SolverOptions, given | {"step_time_limit": step_time_limit}, "Options")
    problem = api.read_instance(instance)
    if not write_model:
        with terminal.answer_first(in_full=verbose or as_json):
            _show(problem, api.solve(problem, options, _ProgressLines()), as_json, verbose)
        return
    if (write := model_named(problem.kind).write_model) is None:
        raise api.InputError(f"--write-model is for the paper's model. This run is {problem.kind}.")
    write(problem, write_model)
    terminal.say(f"Wrote {write_model}", terminal.err)
    if as_json:
        terminal.emit_json({"model": str(write_model)})


def evaluate(
    menu: Annotated[Path, Argument(help="JSON or TOML with a `plans` list, or a plans.csv.")],
    instance: Annotated[Path, Option(help="An instance file, or a run's folder.")],
    fleet: Cars = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Score any price table. --verbose adds what one step in each price would change."""
    from fareplan import api

    with terminal.answer_first(in_full=verbose or as_json):
        problem = api.read_instance(instance)
        if fleet:
            from fareplan.models import with_cars_of

            problem = with_cars_of(fleet, problem)
        _show(problem, api.evaluate(problem, api.read_menu(menu)), as_json, verbose)


def _show(
    problem: "AnyInstance", answer: Solution | Evaluation, as_json: bool, verbose: bool
) -> None:
    from fareplan.models import model_named

    said = model_named(problem.kind).describe(problem, answer)
    if as_json:
        more = {"note": problem.note, "warnings": said.cautions}
        terminal.emit_json(answer.model_dump(mode="json") | more)
    else:
        terminal.describe(said, problem.note, verbose)
        terminal.say("")
    terminal.warn(Doubt("Caution", text) for text in said.cautions)
    if not (as_json or verbose):
        terminal.say("--verbose says more.", style="dim")


class _ProgressLines:
    """A solver's best profit and bound, at most once a second."""

    def __init__(self) -> None:
        self._last = -float("inf")

    def __call__(self, progress: Progress) -> None:
        if time.monotonic() - self._last >= 1:
            self._last = time.monotonic()
            terminal.progress(f"Solving: {progress}")
