"""The re-planning deployment, and the process that runs it when it falls due."""

import asyncio
import itertools
import logging
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version

import httpx
from prefect import get_client
from prefect.deployments.runner import EntrypointType
from prefect.exceptions import PrefectException
from prefect.runner import Runner
from prefect.schedules import Cron

from fareplan.errors import FareplanError
from fareplan.flows.replan import replan
from fareplan.server.connection import Server
from fareplan.server.schedule import ScheduleWatcher, checked_cron
from fareplan.settings.operations import Schedule
from fareplan.settings.request import Request
from fareplan.store.workdir import Workdir

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 2
_POLLS_BETWEEN_LOOKS_AHEAD = 10
_DESCRIPTION = """\
Turns trip records into next year's price table.

- **The result** is on a run's Artifacts tab, and in `outputs/scheduled` of the work folder.
- **To run it now**, press Run. A quick run plans the previous calendar year, unless the
  settings say otherwise; a custom run asks for the months.
- **If a run fails**, its state's message names the cause and the remedy. Nothing is published,
  and the next run reuses every stage that had finished.
- **Settings** are read from the file in the `config` parameter at the start of each run.
"""


async def serve(
    server: Server,
    workdir: Workdir,
    config: str,
    schedule: Schedule,
    announce: Callable[[datetime | None], None],
) -> None:
    """Until Ctrl-C or SIGTERM."""
    cron = await checked_cron(schedule)
    server.wait_until_ready(workdir)
    # Prefect imports the flow with the current folder first on the path, in every run's process.
    os.chdir(workdir.prefect)
    deployment = await replan.ato_deployment(
        name=schedule.name,
        description=_DESCRIPTION,
        version=version("fareplan"),
        schedule=Cron(schedule.cron, timezone=schedule.timezone, slug="re-plan"),
        parameters={
            "request": Request().model_dump(),
            "workdir": str(workdir.root),
            "config": config,
        },
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Pausing on shutdown would delete the scheduled runs.
    runner = Runner(
        "fareplan",
        query_seconds=_SECONDS_BETWEEN_POLLS,
        prefetch_seconds=0,
        pause_on_shutdown=False,
    )
    deployment_id = await runner.aadd_deployment(deployment)
    async with get_client() as client:
        watcher = ScheduleWatcher(client, deployment_id, cron, workdir.prefect / "schedule.json")
        await watcher.catch_up()
        next_run = await watcher.look_ahead()
        running = asyncio.create_task(runner.start())
        while not (runner.started or running.done()):
            await asyncio.sleep(0.05)
        stop, loop = asyncio.Event(), asyncio.get_running_loop()
        for number in (signal.SIGINT, signal.SIGTERM):  # after the runner has set its own
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(stop.set))
        announce(next_run)
        try:
            await _watch(server, watcher, running, stop)
        finally:
            if not running.done():
                await runner.astop()
            await running


async def _watch(
    server: Server, watcher: ScheduleWatcher, running: asyncio.Task[None], stop: asyncio.Event
) -> None:
    for poll in itertools.count(1):
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), _SECONDS_BETWEEN_POLLS)
            return
        # Ending with an error lets a service manager start everything again.
        if running.done() or (server.process and server.process.poll() is not None):
            raise FareplanError(
                "The Prefect server or its runner has stopped. Start `fareplan serve` again."
            )
        if poll % _POLLS_BETWEEN_LOOKS_AHEAD == 0:
            try:
                await watcher.look_ahead()
            except (httpx.HTTPError, PrefectException, OSError, ValueError) as error:
                log.warning("The schedule could not be checked, and will be again: %r", error)
