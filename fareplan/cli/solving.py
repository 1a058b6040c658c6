"""`fareplan solve` and `fareplan evaluate`. Neither needs Prefect."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Cars, Json
from fareplan.pricing.solving.solution import Evaluation, Solution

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
    as_json: Json = False,
) -> None:
    """Find the most profitable price table for a pricing problem."""
    from fareplan import api
    from fareplan.models import model_named
    from fareplan.validation import validated

    given = {"method": method, "time_limit": time_limit, "gap": gap, "best_menus": best}
    options = validated(api.SolverOptions, given | {"step_time_limit": step_time_limit}, "Options")
    problem = api.read_instance(instance)
    if not write_model:
        _show(problem, api.solve(problem, options, terminal.ProgressLines()), as_json)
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
    as_json: Json = False,
) -> None:
    """Score any price table, and show what one step in each of its prices would change."""
    from fareplan import api

    problem = api.read_instance(instance)
    if fleet:
        from fareplan.models import with_cars_of

        problem = with_cars_of(fleet, problem)
    _show(problem, api.evaluate(problem, api.read_menu(menu)), as_json)


def _show(problem: "AnyInstance", answer: Solution | Evaluation, as_json: bool) -> None:
    from fareplan.models import model_named

    said = model_named(problem.kind).describe(problem, answer)
    if as_json:
        more = {"note": problem.note, "warnings": said.cautions}
        terminal.emit_json(answer.model_dump(mode="json") | more)
    else:
        terminal.describe(said, problem.note)
    terminal.caution(said.cautions)
