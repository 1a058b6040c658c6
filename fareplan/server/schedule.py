"""Keeping a yearly schedule from being lost.

Left alone, Prefect creates a run only 100 days ahead, never makes up one that it did not create,
starts every late run at once, and leaves a run that died with its machine Running for ever.
"""

import json
import logging
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from uuid import UUID
from zoneinfo import ZoneInfo

from prefect.client.orchestration import PrefectClient
from prefect.client.schemas import FlowRun
from prefect.client.schemas.filters import DeploymentFilter, DeploymentFilterId
from prefect.client.schemas.schedules import CronSchedule as StoredCron
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.server.schemas.schedules import CronSchedule
from prefect.states import Cancelled, Crashed, Scheduled

from fareplan.errors import InputError
from fareplan.files.atomic import write_text
from fareplan.files.text import read_note
from fareplan.settings.operations import Schedule

log = logging.getLogger(__name__)

# Prefect's scheduler starts its idempotency keys so. Using its key keeps it from adding a twin.
_SCHEDULED, _MADE_UP = "scheduled ", "made up "
_MOMENT = timedelta(microseconds=1)


async def checked_cron(schedule: Schedule) -> CronSchedule:
    """The schedule as Prefect's scheduler reads it. Any other reading could disagree on a date."""
    wrong = InputError(
        f"'schedule.cron' is '{schedule.cron}', from which Prefect can make no date. It takes five "
        "fields, for minute, hour, day, month and weekday, such as '0 6 15 3 *'."
    )
    # A sixth field is seconds: the last for Prefect, but the first for most other programs.
    if len(schedule.cron.split()) != 5:
        raise wrong
    try:
        cron = CronSchedule(cron=schedule.cron, timezone=schedule.timezone)
        await next_due(cron, datetime.now(UTC))
    except ValueError:
        raise wrong from None
    return cron


async def next_due(cron: CronSchedule, after: datetime) -> datetime:
    dates: list[datetime] = list(await cron.get_dates(n=1, start=after))
    return dates[0]


async def last_due(cron: CronSchedule, since: datetime, now: datetime) -> datetime | None:
    """The last date after `since`, if one has come. Prefect only looks forwards."""
    last, look_back, start = None, timedelta(minutes=1), now
    while last is None and start > since:
        start, look_back = max(now - look_back, since), look_back * 2
        while dates := await cron.get_dates(start=(last or start) + _MOMENT, end=now):
            last = dates[-1].astimezone(UTC)
    return last and last.astimezone(ZoneInfo(cron.timezone or "UTC"))


class ScheduleWatcher:
    def __init__(
        self, client: PrefectClient, deployment_id: UUID, schedule: CronSchedule, note: Path
    ) -> None:
        """`note` remembers until when the schedule has been watched."""
        self._client, self._id, self._schedule, self._note = client, deployment_id, schedule, note

    async def catch_up(self) -> None:
        """Before any run is started: of all that fell due or was cut short, run the last, once."""
        now, runs = datetime.now(UTC), await self._runs()
        for run in runs:
            if run.state and (run.state.is_running() or run.state.is_pending()):
                run.state = Crashed(message="It was still going when `fareplan serve` ended.")
                await self._client.set_flow_run_state(run.id, run.state, force=True)
        past = [run for run in runs if _is_ours(run) and _due(run) <= now]
        due = await last_due(self._schedule, self._watched_until() or now, now)
        missed = due is not None
        if past and (due is None or due <= _due(past[0])):
            due = _due(past[0])
            missed = all(_was_cut_short(run) for run in past if _due(run) == due)
        if due is None:
            return
        for run in past:
            if _is_waiting(run) and _due(run) < due:
                message = f"The run due {due:%Y-%m-%d %H:%M} takes its place."
                await self._client.set_flow_run_state(
                    run.id, Cancelled(message=message), force=True
                )
        if missed:
            log.info("Making up the run that was due %s", f"{due:%Y-%m-%d %H:%M %Z}")
            await self._create(due, f"{_MADE_UP}{due} at {now}")

    async def look_ahead(self) -> datetime | None:
        """See that the next run is there, however far off. Returns when it is due."""
        now = datetime.now(UTC)
        deployment = await self._client.read_deployment(self._id)
        active = [] if deployment.paused else [s for s in deployment.schedules if s.active]
        # The schedule as it stands on the server, where somebody may have edited or paused it.
        wanted = {}
        for stored in active:
            if isinstance(stored.schedule, StoredCron):
                due = await next_due(CronSchedule(**stored.schedule.model_dump()), now)
                wanted[f"{_SCHEDULED}{self._id} {stored.id} {due}"] = due
        for run in await self._runs():
            is_ahead = _is_ours(run) and _is_waiting(run) and _due(run) > now
            if is_ahead and not run.auto_scheduled and run.idempotency_key not in wanted:
                with suppress(ObjectNotFound):
                    await self._client.delete_flow_run(run.id)
        for key, due in wanted.items():
            await self._create(due, key)
        write_text(self._note, json.dumps(self._identity() | {"watched_until": now.isoformat()}))
        return min(wanted.values(), default=None)

    async def _create(self, due: datetime, key: str) -> None:
        await self._client.create_flow_run_from_deployment(
            self._id,
            state=Scheduled(scheduled_time=due),
            name=f"plan due {due:%Y-%m-%d}",
            idempotency_key=key,
        )

    async def _runs(self) -> list[FlowRun]:
        """The latest first."""
        return await self._client.read_flow_runs(
            deployment_filter=DeploymentFilter(id=DeploymentFilterId(any_=[self._id])),
            sort=FlowRunSort.EXPECTED_START_TIME_DESC,
        )

    def _identity(self) -> dict[str, str]:
        return {"cron": self._schedule.cron, "timezone": self._schedule.timezone or "UTC"}

    def _watched_until(self) -> datetime | None:
        """None for a schedule that is new here: nothing can have been missed."""
        note = read_note(self._note)
        try:
            until = datetime.fromisoformat(note.pop("watched_until"))
        except (ValueError, KeyError):
            return None
        return until if note == self._identity() else None


def _is_ours(run: FlowRun) -> bool:
    """Made by the schedule, not by hand."""
    return (run.idempotency_key or "").startswith((_SCHEDULED, _MADE_UP))


def _due(run: FlowRun) -> datetime:
    assert run.expected_start_time is not None
    return run.expected_start_time


def _is_waiting(run: FlowRun) -> bool:
    return run.state is not None and run.state.is_scheduled()


def _was_cut_short(run: FlowRun) -> bool:
    """By a crash or a shutdown. A run that failed, or that somebody cancelled, is left alone."""
    state = run.state
    return state is not None and (state.is_crashed() or "shutting down" in (state.message or ""))
