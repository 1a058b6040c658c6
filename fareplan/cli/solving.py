"""`fareplan solve` and `fareplan evaluate`. Neither needs Prefect."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fareplan.cli.options import Json


def solve(
    instance: Annotated[Path, Argument(help="An instance file, or a run's folder.")],
    method: Annotated[str, Option(help="screen, milp or relax-and-fix.")] = "screen",
    time_limit: Annotated[
        float, Option(help="Seconds until the best menu so far is returned.")
    ] = 600,
    gap: Annotated[float, Option(help="The relative gap within which a menu is optimal.")] = 1e-4,
    best: Annotated[int, Option(help="How many of the best menus to find (screen only).")] = 1,
    step_time_limit: Annotated[
        float | None, Option(help="Seconds for each step of relax-and-fix.")
    ] = None,
    write_model: Annotated[
        Path | None,
        Option(help="Write the paper's linear model to this .lp or .mps file, and stop."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the most profitable menu for a pricing problem."""
    from fareplan import api
    from fareplan.cli import terminal
    from fareplan.paper.cautions import cautions
    from fareplan.paper.solvers import paper_methods
    from fareplan.paper.solvers.candidates import Candidates
    from fareplan.report import prices as menu_tables
    from fareplan.report.formats import count
    from fareplan.validation import validated

    given = {"method": method, "time_limit": time_limit, "gap": gap, "best_menus": best}
    options = validated(api.SolverOptions, given | {"step_time_limit": step_time_limit}, "Options")
    problem = api.read_instance(instance)
    if not isinstance(problem, api.Instance):
        from fareplan.cli.calibrated import show_answer

        if write_model:
            raise api.InputError("--write-model is for the paper's model. This run is calibrated.")
        show_answer(problem, api.solve(problem, options, terminal.ProgressLines()), as_json)
        return
    if write_model:
        paper_methods.write_model(Candidates(problem), write_model)
        terminal.say(f"Wrote {write_model}", terminal.err)
        if as_json:
            terminal.emit_json({"model": str(write_model)})
        return
    solution = api.solve(problem, options, terminal.ProgressLines())
    doubts = cautions(problem, solution)
    if as_json:
        more = {"note": problem.note, "warnings": doubts}
        terminal.emit_json(solution.model_dump(mode="json") | more)
        terminal.caution(doubts)
        return
    tables = menu_tables.outcome_tables(solution, problem.registration_months)
    if best > 1:
        tables.append(menu_tables.best_menus_table(solution))
    terminal.show(tables)
    terminal.out.print()
    terminal.say(
        f"Monthly profit {count(solution.profit)}, in {solution.seconds:.2f} s.", style="bold"
    )
    terminal.say(f"It takes {menu_tables.fleet(solution)}.")
    terminal.say(f"{menu_tables.proof(solution)} {problem.note}")
    terminal.caution(doubts)


def evaluate(
    menu: Annotated[Path, Argument(help="JSON or TOML with a `plans` list, or a plans.csv.")],
    instance: Annotated[Path, Option(help="An instance file, or a run's folder.")],
    as_json: Json = False,
) -> None:
    """Score any menu, and show what one step in each of its prices would change."""
    from fareplan import api
    from fareplan.cli import terminal
    from fareplan.paper.cautions import fleet_cautions
    from fareplan.report import prices as menu_tables
    from fareplan.report.formats import count

    problem = api.read_instance(instance)
    evaluation = api.evaluate(problem, api.read_menu(menu))
    if not isinstance(problem, api.Instance):
        from fareplan.cli.calibrated import show_answer

        show_answer(problem, evaluation, as_json)
        return
    doubts = list(fleet_cautions(evaluation))
    if as_json:
        more = {"note": problem.note, "warnings": doubts}
        terminal.emit_json(evaluation.model_dump(mode="json") | more)
        terminal.caution(doubts)
        return
    tables = menu_tables.outcome_tables(evaluation, problem.registration_months)
    terminal.show([*tables, menu_tables.steps_table(evaluation)])
    terminal.out.print()
    terminal.say(f"Monthly profit {count(evaluation.profit)}. {problem.note}", style="bold")
    terminal.say(f"It takes {menu_tables.fleet(evaluation)}.")
    terminal.caution(doubts)
    if evaluation.bound >= evaluation.profit + 1:
        terminal.say(
            f"Another choice of trips to serve might earn up to {count(evaluation.bound)}."
        )
    if evaluation.departures:
        first, *others = evaluation.departures
        rest = f" (and {len(others)} more; see --json)" if others else ""
        terminal.say(f"This menu is not one that the solver could pick: {first}{rest}.")
