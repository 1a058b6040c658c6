"""`fareplan run`, `study` and `serve`. Whatever can be refused is, before Prefect starts."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fareplan.cli import terminal
from fareplan.cli.options import Cars, Config, Json, Months, MoreTrips, Set, Trips, Verbose, Workdir

if TYPE_CHECKING:
    from fareplan.tasks.report import PublishedRun

Force = Annotated[
    list[str] | None, Option(metavar="STAGE", help="Run a stage even if it is cached. Repeatable.")
]


def run(
    more_trips: MoreTrips = None,
    config: Config = None,
    trips: Trips = None,
    months: Months = None,
    overrides: Set = None,
    workdir: Workdir = Path(),
    force: Force = None,
    menu: Annotated[
        Path | None, Option(help="Publish this table in place of the optimiser's.")
    ] = None,
    fleet: Cars = None,
    start: Annotated[
        Path | None, Option(help="Search the prices of this table's plans and parts, not today's.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only say what would run, and why.")] = False,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Turn trips into a price table. With no input, use the built-in synthetic sample."""
    from fareplan.cli import results
    from fareplan.cli.job import Job
    from fareplan.files.text import as_toml
    from fareplan.settings.models import chosen_table

    for key, file in {"menu.chosen": menu, "fleet.chosen": fleet, "menu.start": start}.items():
        if file:
            overrides = [*(overrides or ()), f"{key}={as_toml(str(file))}"]
    files = [*(trips or ()), *(more_trips or ())]

    def plan() -> "PublishedRun":
        from fareplan.flows.replan import replan

        return replan(job.request, str(job.workdir.root), job.config)

    with terminal.answer_first(in_full=verbose or as_json):
        job = Job.of(config, workdir, files, months, overrides, force)
        chosen_table(job.settings)
        if dry_run:
            results.show_dry_run(job.dry_run(), as_json)
        else:
            results.show_run(*job.launch(plan), as_json, verbose)


def study(
    name: Annotated[
        str,
        Argument(
            help="flat-rate, segments, fleet, capacity, betas, zones, plans, frontier, "
            "all or sweep."
        ),
    ],
    more_trips: MoreTrips = None,
    vary: Annotated[
        str, Option(metavar="KEY=V1,V2,...", help="For a sweep: a setting, and the values to try.")
    ] = "",
    config: Config = None,
    trips: Trips = None,
    months: Months = None,
    overrides: Set = None,
    workdir: Workdir = Path(),
    force: Force = None,
    verbose: Verbose = False,
    as_json: Json = False,
) -> None:
    """Run one of the paper's studies, trade profit against members, or sweep any setting."""
    from fareplan.cli import results
    from fareplan.cli.job import Job
    from fareplan.studies.catalogue import studies_named

    files = [*(trips or ()), *(more_trips or ())]

    def start() -> "PublishedRun":
        from fareplan.flows.study import run_study

        return run_study(name, job.request, str(job.workdir.root), job.config, vary)

    with terminal.answer_first(in_full=verbose or as_json):
        job = Job.of(config, workdir, files, months, overrides, force)
        studies_named(name, job.settings, vary)
        results.show_run(*job.launch(start), as_json, verbose)


def serve(
    config: Config = None,
    workdir: Workdir = Path(),
    port: Annotated[int, Option(min=0, max=65535, help="Of the Prefect server and its UI.")] = 4200,
    host: Annotated[
        str, Option(help="Beyond loopback, it needs PREFECT_SERVER_API_AUTH_STRING.")
    ] = "127.0.0.1",
) -> None:
    """Re-plan on a yearly schedule, with the Prefect UI, until stopped."""
    import asyncio

    from fareplan.cli.job import Job
    from fareplan.server.connection import server_to_serve_on

    job = Job.of(config, workdir)
    with server_to_serve_on(job.workdir, host, port) as server:
        from fareplan.server import deployment, launch

        def announce(next_run: datetime | None) -> None:
            terminal.say(f"Prefect UI: {server.ui_url}", style="bold")
            terminal.say(
                f"Next run: {f'{next_run:%Y-%m-%d %H:%M %Z}' if next_run else 'paused'}",
                style="bold",
            )
            terminal.say(f"Plans go to {job.workdir.outputs}. Stop with Ctrl-C.")

        serving = deployment.serve(server, job.workdir, job.config, job.settings.schedule, announce)
        with launch.refusals_explained(server):
            asyncio.run(serving)
